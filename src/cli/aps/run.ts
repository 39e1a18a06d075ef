import { writeChannel } from '../../uas/aps/parse';
import { play } from '../../uas/aps/play';
import { EXIT, type Command } from '../command';
import { table } from '../output';
import { LIMIT_FLAG, readProtocolFile } from './read';

export const command: Command = {
  operands: ['FILE'],
  flags: { limit: LIMIT_FLAG },

  async run(invocation) {
    const protocol = await readProtocolFile(invocation);
    const { messages, values, warnings } = play(protocol);
    const shared = values.filter(({ roles }) => roles.length > 1);
    const sent = messages.map(({ channel, bytes }) => ({ ...channel, hex: bytes.toString('hex') }));
    invocation.print({ name: protocol.name, messages: sent, values, warnings }, [
      'Messages',
      ...table(
        messages.map(({ channel, bytes }) => [
          `line ${channel.line}`,
          `${writeChannel(channel)}: ${bytes.length} bytes`,
        ]),
      ),
      ...(shared.length > 0 ? ['', 'Values that the roles agree on'] : []),
      ...table(shared.map(({ name, roles }) => [name, roles.join(', ')])),
      '',
      ...warnings.map((warning) => `Warning: ${warning}`),
      `Each role of ${protocol.name} finished an honest run. The goals were not checked.`,
    ]);
    return EXIT.ok;
  },
};
