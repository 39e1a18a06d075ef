"""An SP's assertion consumer: verifies a login, unwraps its keys and opens a blob.

usage: sp.py SETTINGS.json REQUEST_ID BLOB [ASSOCIATED_DATA] < SAMLResponse
"""

import json
import sys
from pathlib import Path
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.serialization import load_pem_private_key
from onelogin.saml2.response import OneLogin_Saml2_Response
from onelogin.saml2.settings import OneLogin_Saml2_Settings

from data import open_shared
from stuck import NS, Refused, open_blob, text, unwrap_keys


def log_in(settings, saml_response, request_id):
    """The user's NameID and keys. Accept each request_id once, or a login can be replayed."""
    sp = settings.get_sp_data()
    acs = urlsplit(sp["assertionConsumerService"]["url"])
    https = "on" if acs.scheme == "https" else "off"
    request = {"https": https, "http_host": acs.netloc, "script_name": acs.path}

    response = OneLogin_Saml2_Response(settings, saml_response)
    if not response.is_valid(request, request_id):
        raise Refused(response.get_error())
    # python3-saml passes a response that answers no request.
    if response.get_in_response_to() != request_id:
        raise Refused("The response does not answer our request.")

    # is_valid() has checked that there is one assertion, and that a signature covers it.
    [assertion] = response.get_xml_document().findall("saml:Assertion", NS)
    private_key = load_pem_private_key(settings.get_sp_key().encode(), None)
    keys = unwrap_keys(assertion, sp["entityId"], private_key)
    return text(assertion, "saml:Subject/saml:NameID"), keys


def main(settings_file, request_id, blob_file, associated_data=""):
    given = json.loads(Path(settings_file).read_text())
    security = {**given.get("security", {}), "wantAssertionsSigned": True}
    settings = OneLogin_Saml2_Settings({**given, "strict": True, "security": security})
    user, keys = log_in(settings, sys.stdin.read(), request_id)
    blob = Path(blob_file).read_bytes()
    note = (open_shared if blob.startswith(b"STKR") else open_blob)(keys, blob, associated_data.encode())
    print(f"{user}: {note.decode()}")


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except Refused as refusal:
        sys.exit(f"Refused: {refusal}")
