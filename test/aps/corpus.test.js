// OFMC's own examples are not in this repository. Set APS_CORPUS to a folder of .AnB files to try others.
const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { exportAnB } = require('../../src/uas/aps/export');
const { play } = require('../../src/uas/aps/play');
const { readProtocol } = require('../../src/uas/aps/protocol');
const { tamperWith } = require('./tamper');

const CORPUS = process.env.APS_CORPUS ?? join(__dirname, '../../../shared/aps/anb-corpus');

if (existsSync(CORPUS)) {
  const files = readdirSync(CORPUS, { recursive: true }).filter((file) => file.endsWith('.AnB'));
  test.each(files)('%s runs, exports, and aborts on each change that it can notice', (file) => {
    const protocol = readProtocol(readFileSync(join(CORPUS, file)), file);
    expect(play(protocol).messages).toHaveLength(protocol.actions.length);
    const texts = ({ actions }) => actions.map(({ message }) => message.text);
    expect(texts(readProtocol(exportAnB(protocol).join('\n')))).toEqual(texts(protocol));
    expect(tamperWith(protocol).aborted).toBeGreaterThan(0);
  });
} else {
  test.skip("OFMC's examples were skipped: their folder is absent", () => {});
}
