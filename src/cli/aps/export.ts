import { compileProtocol } from '../../uas/aps/compile';
import { exportAnB } from '../../uas/aps/export';
import { EXIT, type Command } from '../command';
import { LIMIT_FLAG, readProtocolFile } from './read';

export const command: Command = {
  operands: ['FILE'],
  flags: { limit: LIMIT_FLAG },

  async run(invocation) {
    const protocol = await readProtocolFile(invocation);
    // Refuses what a role cannot execute, with a clearer message than OFMC's.
    compileProtocol(protocol);
    const lines = exportAnB(protocol);
    invocation.print({ anb: `${lines.join('\n')}\n` }, lines);
    return EXIT.ok;
  },
};
