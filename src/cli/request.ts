import { writeFile } from 'node:fs/promises';
import { toStuckError } from '../errors';
import { isTokenKey } from '../format/token-key';
import { KeyClient } from '../sp/client/key-client';
import { countFrom, required } from './arguments';
import { EXIT, type Command } from './command';
import { readFileArgument } from './files';
import { fingerprint } from './inspect/keys';
import { readKeyFlags } from './private-key';

export const command: Command = {
  flags: {
    metadata: { value: 'FILE', help: "The IdP's metadata" },
    'entity-id': { value: 'ID', help: 'Ask as the SP with this entity ID' },
    device: { value: 'ID', help: 'Ask as this device' },
    key: {
      value: 'FILE',
      help: 'The private key. A pass phrase comes from $SAML_STUCK_PASSPHRASE',
    },
    token: {
      value: 'URI',
      help: 'A PKCS#11 key instead, with pin-source. The token keeps what it gets',
    },
    subject: { value: 'NAMEID', help: 'The user' },
    name: { value: 'NAME', help: "The key's name" },
    'key-version': { value: 'N', help: 'Default: the newest' },
    url: { value: 'URL', help: "In place of the metadata's" },
    out: { value: 'FILE', help: 'Write the key to this new file' },
  },
  async run(invocation) {
    const { value } = invocation;
    const [wanted, out] = [value('key-version'), value('out')];
    const query = {
      subject: required(invocation, 'subject'),
      name: required(invocation, 'name'),
      version: wanted === undefined ? undefined : countFrom(wanted, 'key-version'),
    };
    const idpMetadata = await readFileArgument(required(invocation, 'metadata'), '--metadata');
    const privateKey = await readKeyFlags(invocation, true);
    try {
      const client = new KeyClient({
        idpMetadata,
        privateKey,
        entityId: value('entity-id'),
        deviceId: value('device'),
        url: value('url'),
      });
      const key = await client.get(query);
      if (out !== undefined) await save(out, key.export());
      const shown = isTokenKey(privateKey) ? undefined : fingerprint(key);
      const { name, id, version, type } = key;
      const where = shown ? `fingerprint ${shown}` : 'kept in the token';
      invocation.print({ name, id, version, type, fingerprint: shown }, [
        `${JSON.stringify(name)}: ${String(type)}, version ${version}, ${where}`,
      ]);
      return EXIT.ok;
    } finally {
      if (isTokenKey(privateKey)) await privateKey.close();
    }
  },
};

function save(path: string, bytes: Buffer): Promise<void> {
  return writeFile(path, bytes, { flag: 'wx', mode: 0o600 }).catch((error: unknown) => {
    throw toStuckError(error, 'ERR_STUCK_OPTION', '--out must name a new file');
  });
}
