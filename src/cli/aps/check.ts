import { quote, StuckError } from '../../errors';
import { compileProtocol, type CompiledRole } from '../../uas/aps/compile';
import { EXIT, type Command } from '../command';
import { table } from '../output';
import { LIMIT_FLAG, readProtocolFile } from './read';

export const command: Command = {
  operands: ['FILE'],
  flags: {
    code: { value: 'ROLE', help: "Print this role's JavaScript instead" },
    limit: LIMIT_FLAG,
  },

  async run(invocation) {
    const { value, print } = invocation;
    const compiled = compileProtocol(await readProtocolFile(invocation));
    const { name, roles, warnings } = compiled;
    const wanted = value('code');
    if (wanted === undefined) {
      print(compiled, [
        ...roles.flatMap(describeRole),
        ...warnings.map((warning) => `Warning: ${warning}`),
        `Each role of ${name} can execute its steps. The goals were not checked.`,
      ]);
      return EXIT.ok;
    }
    const role = roles.find((each) => each.name === wanted);
    if (!role) {
      const names = roles.map((each) => each.name).join(', ');
      throw new StuckError('ERR_STUCK_OPTION', `There is no role ${quote(wanted)}. Use ${names}.`);
    }
    print(role, role.code.split('\n'));
    return EXIT.ok;
  },
};

export function describeRole({ name, steps }: CompiledRole): string[] {
  const rows = steps.map(
    ({ line, text }, index) =>
      [steps[index - 1]?.line === line ? '' : `line ${line}`, text] as const,
  );
  return [`Role ${name}`, ...table(rows), ''];
}
