"""Reads what an application stores with its keys, as docs/wire-format.md describes it.

`keys` is the list that stuck.unwrap_keys gives.
"""

import base64
import hashlib
import hmac
import re
import unicodedata

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_der_private_key

from stuck import Refused, base64url, decrypt_gcm, fields, open_blob


def named(keys, name):
    """Every version of the key with this name, and of its kept keys."""
    return [key for key in keys if re.fullmatch(re.escape(name) + r"(\.kept-[0-9]+)?", key.name)]


def open_column(keys, name, table, column, row_id, stored):
    """The plaintext of a value that encryptedColumns stored under the key with this name."""
    if not stored.startswith("stkc1."):
        raise Refused("The value is not an encrypted column of format 1.")
    blob = base64.urlsafe_b64decode(stored[6:] + "==")
    return open_blob(named(keys, name), blob, fields("saml-stuck column 1", table, column) + str(row_id).encode())


def index_tokens(keys, name, value, column, ignore_case=False):
    """The tokens to search for: one for each version of the key, and of its kept keys."""
    if ignore_case:
        value = unicodedata.normalize("NFC", value.lower().replace("ς", "σ"))
    message = fields("saml-stuck index 1", column) + value.encode()
    return [
        f"stki1.{key.id}.{key.version}." + base64url(hmac.digest(key.material, message, "sha256")[:16])
        for key in named(keys, name)
    ]


def recipient_of(key):
    """The same text as key.recipient, for a key of type ec-p256."""
    private_key = load_der_private_key(key.material, None)
    return f"stkr1.{key.id}.{key.version}.{base64url(point_of(private_key))}"


def open_shared(keys, blob, associated_data=b""):
    """Decrypts what encryptFor() made."""
    if not blob.startswith(b"STKR\x01"):
        raise Refused("This is not a shared blob of format 1.")
    commitment, at, entries = blob[5:37], 39, {}
    for _ in range(int.from_bytes(blob[37:39], "big")):
        if at >= len(blob):
            raise Refused("The blob is cut short.")
        id_end = at + 1 + blob[at]
        version = int.from_bytes(blob[id_end : id_end + 4], "big")
        entries.setdefault((blob[at + 1 : id_end], version), blob[id_end + 4 : id_end + 117])
        at = id_end + 117

    ours = [key for key in keys if key.type == "ec-p256" and (key.id.encode(), key.version) in entries]
    for key in ours:
        entry = entries[key.id.encode(), key.version]
        info = fields("saml-stuck shared 1", key.id, str(key.version))
        try:
            content_key = hpke_open(load_der_private_key(key.material, None), entry[:65], entry[65:], info)
            if hashlib.sha256(fields("saml-stuck commitment 1") + content_key).digest() == commitment:
                return decrypt_gcm(content_key, blob[at:], blob[:at] + associated_data)
        except (ValueError, InvalidTag):
            continue
    raise Refused("The blob was changed, or its associated data differs." if ours else "This login has no key for the blob.")


def hpke_open(private_key, enc, ciphertext, info):
    """RFC 9180 in base mode, with DHKEM(P-256, HKDF-SHA256), HKDF-SHA256 and AES-256-GCM.

    Debian's python3-cryptography has no HPKE. Where you can, use a library that has.
    """
    kem, suite = b"KEM\x00\x10", b"HPKE\x00\x10\x00\x01\x00\x02"

    def extract(suite_id, salt, label, secret):
        return hmac.digest(salt, b"HPKE-v1" + suite_id + label + secret, "sha256")

    def expand(suite_id, key, label, context, length):  # At most 32 bytes.
        labelled = length.to_bytes(2, "big") + b"HPKE-v1" + suite_id + label + context
        return hmac.digest(key, labelled + b"\x01", "sha256")[:length]

    agreed = private_key.exchange(ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), enc))
    shared = expand(kem, extract(kem, b"", b"eae_prk", agreed), b"shared_secret", enc + point_of(private_key), 32)
    context = b"\x00" + extract(suite, b"", b"psk_id_hash", b"") + extract(suite, b"", b"info_hash", info)
    secret = extract(suite, shared, b"secret", b"")
    key, nonce = expand(suite, secret, b"key", context, 32), expand(suite, secret, b"base_nonce", context, 12)
    return AESGCM(key).decrypt(nonce, ciphertext, b"")


def point_of(private_key):
    return private_key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
