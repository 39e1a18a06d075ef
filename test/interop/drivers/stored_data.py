"""Reads a sample of test/formats/data.test.js with examples/python-sp."""

import base64
import json
import sys
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parents[3] / "examples/python-sp"))
from data import index_tokens, open_column, open_shared, recipient_of
from stuck import Key, Refused

job = json.loads(sys.stdin.buffer.read())
keys = [Key(**{**key, "material": bytes.fromhex(key["material"])}) for key in job["keys"]]
shared, row = base64.b64decode(job["shared"]), job["row"]
try:
    elsewhere = open_shared(keys, shared, b"doc 2").decode()
except Refused as refusal:
    elsewhere = str(refusal)
names = [name for name in row if name not in ("id", "email_index")]
print(json.dumps({
    "recipient": next(recipient_of(key) for key in keys if key.name == "inbox"),
    "shared": open_shared(keys, shared, b"doc 1").decode(),
    "elsewhere": elsewhere,
    "tokens": index_tokens(keys, "search", job["email"], "people.email", ignore_case=True),
    "row": {name: open_column(keys, "vault", "people", name, row["id"], row[name]).decode() for name in names},
}))
