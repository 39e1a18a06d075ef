import { EXIT, type Command } from './command';
import { SCHEMA } from './config/schema';
import { jsonLines } from './output';

export const command: Command = {
  run({ print }) {
    print(SCHEMA, jsonLines(SCHEMA));
    return Promise.resolve(EXIT.ok);
  },
};
