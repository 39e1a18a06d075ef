"""Logs in over OpenID Connect, gets the user's keys, and opens a blob that Node wrote."""
import os
from pathlib import Path

from authlib.integrations.flask_client import OAuth
from authlib.jose import JsonWebEncryption
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from flask import Flask, abort, url_for

app = Flask(__name__)
app.secret_key = os.urandom(32)
broker = OAuth(app).register(
    "broker", client_id=os.environ["CLIENT_ID"], client_secret=os.environ["CLIENT_SECRET"],
    server_metadata_url=os.environ["ISSUER"] + "/.well-known/openid-configuration",
    client_kwargs={"scope": "openid", "code_challenge_method": "S256"})
jwe = JsonWebEncryption(algorithms=["RSA-OAEP", "ECDH-ES+A256KW", "A256CBC-HS512"])

def keys_in(claims):
    expected = {"stuck": 1, "aud": broker.client_id, **{n: claims[n] for n in ("iss", "sub", "jti")}}
    for compact in claims["stuck_keys"]:
        opened = jwe.deserialize_compact(compact, Path("client-key.pem").read_bytes())
        header = opened["header"]
        if any(header.get(name) != value for name, value in expected.items()):
            abort(403, "A key was copied from another ID token.")
        yield (header["id"], header["version"]), opened["payload"]

@app.get("/")
def log_in():
    return broker.authorize_redirect(url_for("callback", _external=True))

@app.get("/callback")
def callback():
    keys = dict(keys_in(broker.authorize_access_token()["userinfo"]))  # the verified ID token's claims
    blob = Path("note.blob").read_bytes()  # "STK", 1, the id's length, the id, the version, an IV, the rest
    end = 5 + blob[4] + 4
    key = keys[blob[5:end - 4].decode(), int.from_bytes(blob[end - 4:end], "big")]
    text = AESGCM(key).decrypt(blob[end:end + 12], blob[end + 12:], blob[:end])
    return text, {"Content-Type": "text/plain; charset=utf-8"}
