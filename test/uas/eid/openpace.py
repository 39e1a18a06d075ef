"""The modules `eac` and `chat`, which the virtual card imports and Debian does not package.

They call OpenPACE's C library, so the card's cryptography is independent of ours.
"""
import ctypes
import sys
import types

library = ctypes.CDLL('libeac.so.3')
library.BUF_MEM_create_init.restype = ctypes.c_void_p


class BufMem(ctypes.Structure):
    _fields_ = [('length', ctypes.c_size_t), ('data', ctypes.c_void_p)]


# Each of these turns one Python argument into its C arguments.
def pointer(address):
    return [ctypes.c_void_p(address)]


def number(value):
    return [ctypes.c_int(value)]


def sized(data):
    return [ctypes.c_char_p(data), ctypes.c_size_t(len(data or b''))]


def buffer(data):
    return pointer(library.BUF_MEM_create_init(*sized(data)) if data else None)


def contents(address):
    if not address:
        return None
    held = BufMem.from_address(address)
    return ctypes.string_at(held.data, held.length)


def c_function(name, parameters, gives):
    function = getattr(library, name)
    function.restype = ctypes.c_int if gives is number else ctypes.c_void_p

    def call(*values):
        result = function(*(each for kind, value in zip(parameters, values) for each in kind(value)))
        return contents(result) if gives is buffer else result
    return call


eac = types.ModuleType('eac')
eac.PACE_MRZ, eac.PACE_CAN, eac.PACE_PIN, eac.PACE_PUK = range(1, 5)
eac.EAC_ID_PACE, eac.EAC_ID_CA = range(2)
eac.print_ossl_err = eac.EAC_CTX_print_private = lambda *_: ''

# By result, and then by parameters.
for gives, parameters, names in [
    (pointer, [], ['EAC_CTX_new']),
    (pointer, [sized, number], ['PACE_SEC_new']),
    (buffer, [pointer], ['PACE_STEP3A_generate_mapping_data', 'PACE_STEP3B_generate_ephemeral_key',
                         'TA_STEP4_get_nonce']),
    (buffer, [pointer, pointer], ['PACE_STEP1_enc_nonce']),
    (buffer, [pointer, sized], ['CA_get_pubkey']),
    (buffer, [pointer, buffer], ['PACE_STEP3D_compute_authentication_token', 'EAC_authenticate',
                                 'EAC_encrypt', 'EAC_decrypt']),
    (buffer, [pointer, number, buffer], ['EAC_Comp']),
    (number, [], ['EAC_init']),
    (number, [pointer], ['CA_disable_passive_authentication', 'PACE_STEP3C_derive_keys',
                         'EAC_increment_ssc']),
    (number, [pointer, number], ['EAC_CTX_set_encryption_ctx']),
    (number, [pointer, buffer], ['PACE_STEP3A_map_generator', 'PACE_STEP3B_compute_shared_secret',
                                 'PACE_STEP3D_verify_authentication_token',
                                 'CA_STEP4_compute_shared_secret']),
    (number, [pointer, sized], ['TA_STEP2_import_certificate']),
    (number, [sized, pointer], ['EAC_CTX_init_ef_cardsecurity']),
    (number, [pointer, sized, sized], ['CA_set_key', 'EAC_CTX_init_ta']),
    (number, [pointer, buffer, buffer, buffer, buffer], ['TA_STEP6_verify']),
]:
    for name in names:
        setattr(eac, name, c_function(name, parameters, gives))


def derive_keys(context, terminal_key):
    results = ctypes.c_void_p(), ctypes.c_void_p()
    library.CA_STEP5_derive_keys(*pointer(context), *buffer(terminal_key), *map(ctypes.byref, results))
    return tuple(contents(each.value) for each in results)


def holder_of(certificate):
    from virtualsmartcard.TLVutils import unpack
    [(_, _, [(_, _, body), _])] = unpack(certificate)
    return next(value for tag, _, value in body if tag == 0x5f20)


eac.CA_STEP5_derive_keys = derive_keys

chat = types.ModuleType('chat')
chat.CHAT = bytes
chat.CVC = lambda certificate: types.SimpleNamespace(get_chr=lambda: holder_of(certificate))
chat.EAC_CTX = lambda: types.SimpleNamespace(ctx=eac.EAC_CTX_new())
chat.PACE_SEC = lambda secret, kind: types.SimpleNamespace(
    sec=eac.PACE_SEC_new(secret.encode() if isinstance(secret, str) else secret, kind))

sys.modules.update(eac=eac, chat=chat)
