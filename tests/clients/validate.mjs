// Prints the errors and warnings that Khronos's validator finds in some GLB files, as JSON.
import { readFileSync } from "node:fs";
import validator from "gltf-validator";

const faults = [];
for (const path of process.argv.slice(2)) {
  const { issues } = await validator.validateBytes(new Uint8Array(readFileSync(path)));
  faults.push(...issues.messages.filter(({ severity }) => severity < 2).map((message) => ({ path, ...message })));
}
console.log(JSON.stringify(faults));
