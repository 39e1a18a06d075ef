import { randomBytes, type KeyObject } from 'node:crypto';
import { quote, StuckError } from '../errors';
import { thumbprint } from '../format/recipient';
import { writeXWingExtensions } from '../format/x-wing';
import { toPem } from '../input/pem';
import { readPrivateKeys } from '../input/private-key';
import { xWingHalf, xWingKey } from '../input/x-wing-key';
import type { XmlElement } from '../xml/tree';
import { serialize } from '../xml/write';
import { usage } from './arguments';
import { EXIT, type Command } from './command';
import { readFileArgument, writeNewFile } from './files';

export const command: Command = {
  operands: ['FILE'],
  flags: {
    'post-quantum': { help: 'An X-Wing key, for unwrapKey. There is no other kind yet' },
    show: { help: 'Make none, and print the public half of the key in FILE' },
  },
  async run({ operands: [file = ''], has, print }) {
    if (!has('post-quantum')) throw usage('--post-quantum is missing');
    const key = await (has('show') ? read(file) : make(file));
    const [id, metadata] = [thumbprint(key), serialize(writeXWingExtensions([key]) as XmlElement)];
    print({ file, id, metadata }, [
      `${quote(file)} has a post-quantum private key, whose SHA-256 is ${id}.`,
      "Add it to the SP's unwrapKey, and give the IdP the SP's new metadata.",
      'If you write that metadata yourself, put this first in its SPSSODescriptor:',
      metadata,
    ]);
    return EXIT.ok;
  },
};

async function make(file: string): Promise<KeyObject> {
  const key = xWingKey('private', randomBytes(32));
  await writeNewFile(file, toPem({ label: 'PRIVATE KEY', headers: '', der: key.export() }));
  return key;
}

async function read(file: string): Promise<KeyObject> {
  const key = readPrivateKeys(await readFileArgument(file, 'FILE'), 'FILE').find(xWingHalf);
  if (key) return key;
  throw new StuckError('ERR_STUCK_KEY_INPUT', 'FILE holds no post-quantum key.');
}
