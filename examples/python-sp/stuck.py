"""Reads saml-stuck keys, as docs/wire-format.md describes them.

Covers wrapped keys in the element and text forms, for an SP with an RSA key.
"""

import base64
import hashlib
import json
import os
import re
from dataclasses import dataclass, field

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes, keywrap
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from onelogin.saml2.xmlparser import fromstring  # Refuses DTDs and entities.

XENC = "http://www.w3.org/2001/04/xmlenc#"
XENC11 = "http://www.w3.org/2009/xmlenc11#"
NS = {
    "saml": "urn:oasis:names:tc:SAML:2.0:assertion",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "xenc": XENC,
    "xenc11": XENC11,
    "stuck": "urn:saml-stuck:1",
}
OAEP_HASHES = {
    (XENC + "rsa-oaep-mgf1p", ""): hashes.SHA1,
    (XENC11 + "rsa-oaep", XENC11 + "mgf1sha256"): hashes.SHA256,
    (XENC11 + "rsa-oaep", XENC11 + "mgf1sha384"): hashes.SHA384,
    (XENC11 + "rsa-oaep", XENC11 + "mgf1sha512"): hashes.SHA512,
}
TWO_LAYER_TYPES = r"secret|hmac-sha(256|384|512)|rsa-(2048|3072|4096)|ec-p(256|384|521)|ed25519"
MAX_VALUES = 256


class Refused(Exception):
    pass


@dataclass(frozen=True)
class Key:
    name: str
    id: str
    version: int
    type: str
    material: bytes = field(repr=False)  # A secret, or a private key as PKCS#8 DER.


def unwrap_keys(assertion, entity_id, private_key):
    """The keys in an assertion. The caller must have verified it, and its audience."""
    ours = thumbprint(private_key)
    offered, keys = set(), {}
    for name, outer in encrypted_keys(assertion):
        label = "xenc:EncryptionProperties/xenc:EncryptionProperty/stuck:Key/@"
        key_id, version, key_type, confirmation = (
            text(outer, label + each) for each in ("KeyId", "Version", "Type", "Confirmation")
        )
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,128} [1-9][0-9]{0,8}", f"{key_id} {version}"):
            raise Refused("A key has no valid id and version.")
        offered.add((name, key_id, version))
        two_layers = text(outer, "xenc:EncryptionMethod/@Algorithm") == XENC11 + "kw-aes-256-pad"
        wrapping = outer.find("ds:KeyInfo/xenc:EncryptedKey", NS) if two_layers else outer
        if wrapping is None or text(wrapping, "ds:KeyInfo/ds:KeyName") != ours:
            continue
        if outer.get("Recipient") != entity_id:
            raise Refused("A key is addressed to another SP.")

        issuer, subject = text(assertion, "saml:Issuer"), text(assertion, "saml:Subject/saml:NameID")
        bound = fields(issuer, assertion.get("ID"), entity_id, subject, name, key_id, version)
        try:
            material = decrypt_oaep(wrapping, private_key)
            if decrypt_gcm(material, base64.b64decode(confirmation), bound) != bytes(16):
                raise InvalidTag
            if two_layers:
                material = keywrap.aes_key_unwrap_with_padding(material, cipher_value(outer))
        except (ValueError, InvalidTag, keywrap.InvalidUnwrap):
            raise Refused("A key is not confirmed for this assertion.") from None
        if not re.fullmatch(TWO_LAYER_TYPES if two_layers else f"aes-{len(material) * 8}", key_type):
            raise Refused("A key is not of its stated type.")
        keys[name, key_id, version] = Key(name, key_id, int(version), key_type, material)

    if offered != set(keys):
        raise Refused("A key is wrapped for another private key.")
    if len({(name, key_id) for name, key_id, _ in keys}) != len({name for name, _, _ in keys}):
        raise Refused("Two keys have one name.")
    return list(keys.values())


def open_blob(keys, blob, associated_data=b""):
    """Decrypts what key.encrypt() made in Node."""
    refusal = "This login has no key for the blob."
    for key in keys:
        header = b"STK\x01" + bytes([len(key.id)]) + key.id.encode() + key.version.to_bytes(4, "big")
        if key.type.startswith("aes-") and blob.startswith(header):
            try:
                return decrypt_gcm(key.material, blob[len(header) :], header + associated_data)
            except (ValueError, InvalidTag):
                refusal = "The blob was changed, or its associated data differs."  # Or a kept key opens it.
    raise Refused(refusal)


def encrypted_keys(assertion):
    path = "saml:AttributeStatement/saml:Attribute[@Name]/saml:AttributeValue"
    values = assertion.xpath(path + "[ds:KeyInfo or ../@stuck:Form='text']", namespaces=NS)
    if len(values) > MAX_VALUES:
        raise Refused("The assertion has too many keys.")
    for value in values:
        attribute = value.getparent()
        if text(attribute, "@stuck:Form") == "text":
            key_info = fromstring(base64.b64decode(text(value, ".")), forbid_dtd=True)
        else:
            key_info = value.find("ds:KeyInfo", NS)
        for encrypted_key in key_info.findall("xenc:EncryptedKey", NS)[:1]:
            yield attribute.get("Name"), encrypted_key


def decrypt_oaep(wrapping, private_key):
    method = text(wrapping, "xenc:EncryptionMethod/@Algorithm")
    digest = OAEP_HASHES.get((method, text(wrapping, "xenc:EncryptionMethod/xenc11:MGF/@Algorithm")))
    if digest is None:
        raise Refused("A key is not wrapped with RSA-OAEP.")
    oaep = padding.OAEP(padding.MGF1(digest()), digest(), None)
    try:
        return private_key.decrypt(cipher_value(wrapping), oaep)
    except ValueError:
        return os.urandom(32)  # Fail at the confirmation, as a forged key does.


def decrypt_gcm(key, sealed, associated_data):
    return AESGCM(key).decrypt(sealed[:12], sealed[12:], associated_data)


def thumbprint(private_key):
    numbers = private_key.public_key().public_numbers()
    e, n = (base64url(i.to_bytes((i.bit_length() + 7) // 8, "big")) for i in (numbers.e, numbers.n))
    members = json.dumps({"e": e, "kty": "RSA", "n": n}, separators=(",", ":"))
    return base64url(hashlib.sha256(members.encode()).digest())


def fields(*texts):
    return b"".join(len(each).to_bytes(4, "big") + each for each in map(str.encode, texts))


def base64url(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def cipher_value(element):
    return base64.b64decode(text(element, "xenc:CipherData/xenc:CipherValue"))


def text(element, path):
    return str(element.xpath(f"string({path})", namespaces=NS))
