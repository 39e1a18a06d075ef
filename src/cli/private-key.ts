import { pkcs11Key } from '../../plugins/pkcs11';
import type { TokenKey } from '../format/token-key';
import type { KeyInput } from '../input/private-key';
import { usage } from './arguments';
import type { Invocation } from './command';
import type { KeyConfig } from './config/broker';
import { readSecret, readSecretText } from './config/secret';
import { readFileArgument } from './files';

/** The key of `--key` or `--token`. `persist` is as for `pkcs11Key`. */
export async function readKeyFlags(
  { value }: Invocation,
  persist = false,
): Promise<KeyInput | TokenKey> {
  const [file, uri] = [value('key'), value('token')];
  if (uri?.includes('pin-value='))
    throw usage('--token takes pin-source, as a flag is no place for a PIN');
  if (uri && !file) return pkcs11Key({ uri, persist });
  if (uri || !file) throw usage('Give one of --key and --token');
  const key = await readFileArgument(file, '--key');
  const passphrase = process.env.SAML_STUCK_PASSPHRASE;
  return passphrase ? { key, passphrase } : key;
}

export async function readConfiguredKey(key: KeyConfig): Promise<KeyInput | TokenKey> {
  return 'uri' in key
    ? pkcs11Key({ ...key, pin: key.pin && (await readSecretText(key.pin)) })
    : readSecret(key);
}
