"""The data in a report's page, and models to show on one."""

import base64
import json
import re
import zlib


def views_in(path):
    return json.loads(re.search("const run = (.*?);</script>", path.read_text())[1])["views"]


def data_in(page):
    data = json.loads(re.search("const run = (.*?);</script>", page.read_text())[1])
    return data | json.loads(zlib.decompress(base64.b64decode(data["town"])))
