"""Debian's virtual German ID card (vicc), in the reader of a pcscd on 127.0.0.1.

The package does not run under Python 3 as it is. Its source is repaired in memory as it is
imported, so nothing on the system changes. The argument is JSON, with bytes in hex.
"""
import hashlib
import importlib.machinery
import json
import logging
import sys

import Cryptodome
from cryptography.hazmat.primitives.asymmetric import ec

import openpace  # noqa: F401 (it provides the modules eac and chat)

REPAIRS = {
    'virtualsmartcard.TLVutils': [
        ('return b"".join(result)', 'return result'),
        ('value = pack(value, recalculate_length)',
         'value = value.encode() if isinstance(value, str) else pack(value, recalculate_length)'),
    ],
    'virtualsmartcard.SEutils': [
        ('self.__replace_tag(0x80, data)', 'pass'),
        ('stringtoint(value[0])', 'value[0]'),
        ('return_data = ["", ]', 'return_data = []'),
        ('data="".join(return_data)', 'data=b"".join(return_data)'),
        ('assert response_data == ""', 'assert not response_data'),
    ],
    'virtualsmartcard.cards.nPA': [
        ('self.current_SE.at.DateOfExpiry < mine', 'self.current_SE.at.DateOfExpiry <= int(mine)'),
        ('SW["NORMAL"], ""', 'SW["NORMAL"], b""'),
        ('SW["WARN_NOINFO63"], ""', 'SW["WARN_NOINFO63"], b""'),
    ],
}

compile_module = importlib.machinery.SourceFileLoader.get_code


def compile_repaired(loader, name):
    if name not in REPAIRS:
        return compile_module(loader, name)
    source = loader.get_source(name)
    for broken, mended in REPAIRS[name]:
        source = source.replace(broken, mended)
    return compile(source, loader.path, 'exec')


importlib.machinery.SourceFileLoader.get_code = compile_repaired
sys.modules['Crypto'] = Cryptodome
sys.path.append('/usr/lib/python3/site-packages/virtualsmartcard')

from virtualsmartcard.CardGenerator import CardGenerator  # noqa: E402
from virtualsmartcard.TLVutils import unpack  # noqa: E402
from virtualsmartcard.VirtualSmartcard import VirtualICC  # noqa: E402
from virtualsmartcard.cards.nPA import nPA_SE  # noqa: E402

given = json.loads(sys.argv[1])
CHIP_IS_AUTHENTICATED = 6
VPCD_PORT = 35963
authenticate = nPA_SE.general_authenticate


def authenticate_or_identify(self, p1, p2, data):
    """Restricted identification (TR-03110 part 3, A.5). The original gives every card one constant."""
    if self.eac_step != CHIP_IS_AUTHENTICATED:
        return authenticate(self, p1, p2, data)
    [(_, _, [(_, _, sector)])] = unpack(data)
    point = next(value for tag, _, value in sector if tag == 0x86)
    curve = ec.BrainpoolP256R1()
    secret = ec.derive_private_key(int(given['riKey'], 16), curve).exchange(
        ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(curve, point))
    return 0x9000, bytes.fromhex('7c228120') + hashlib.sha256(secret).digest()


nPA_SE.general_authenticate = authenticate_or_identify
CardGenerator.readDatagroups = lambda self, _file: self.datagroups.update(given['dataGroups'])

VirtualICC(
    __file__, 'nPA', '127.0.0.1', VPCD_PORT,
    ef_cardsecurity=bytes.fromhex(given['cardSecurity']),
    ca_key=bytes.fromhex(given['chipKey']),
    cvca=bytes.fromhex(given['cvca']),
    logginglevel=logging.ERROR,
).run()
