import { basename } from 'node:path';
import { checkOptionNames } from '../../options';
import { APS_LIMITS, type ApsLimits } from '../../uas/aps/limits';
import { readProtocol, type Protocol } from '../../uas/aps/protocol';
import { resolveCapsLimits } from '../../uas/limits';
import type { Flag, Invocation } from '../command';
import { readFileArgument } from '../files';

export const LIMIT_FLAG: Flag = {
  value: 'NAME=NUMBER',
  multiple: true,
  help: "Change one of the compiler's limits, such as maxRoles=32",
};

/** Reads the command's FILE, within its `--limit` flags. */
export async function readProtocolFile({
  operands: [path = '-'],
  values,
}: Invocation): Promise<Protocol> {
  const limits = parseLimits(values('limit'));
  const name = path === '-' ? 'Standard input' : basename(path);
  return readProtocol(await readFileArgument(path, 'FILE'), name, limits);
}

function parseLimits(settings: readonly string[]): ApsLimits {
  const given = Object.fromEntries(
    settings.map((setting) => {
      const [name = '', ...number] = setting.split('=');
      return [name, Number(number.join('='))];
    }),
  );
  checkOptionNames(given, Object.keys(APS_LIMITS), '--limit');
  return resolveCapsLimits(given);
}
