import { compileProtocol } from '../../uas/aps/compile';
import { exportAnB } from '../../uas/aps/export';
import { EXIT, type Command } from '../command';
import { readProtocolFile } from './read';

export const command: Command = {
  operands: ['FILE'],

  async run({ operands: [file = '-'], print }) {
    const protocol = await readProtocolFile(file);
    // Refuses what a role cannot execute, with a clearer message than OFMC's.
    compileProtocol(protocol);
    const lines = exportAnB(protocol);
    print({ anb: `${lines.join('\n')}\n` }, lines);
    return EXIT.ok;
  },
};
