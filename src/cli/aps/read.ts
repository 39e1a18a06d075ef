import { basename } from 'node:path';
import { readProtocol, type Protocol } from '../../uas/aps/protocol';
import { readFileArgument } from '../files';

export async function readProtocolFile(path: string): Promise<Protocol> {
  const name = path === '-' ? 'Standard input' : basename(path);
  return readProtocol(await readFileArgument(path, 'FILE'), name);
}
