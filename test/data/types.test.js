const { join } = require('node:path');
const ts = require('typescript');

test("encrypted rows fit Kysely's types, and wrong ones do not compile", () => {
  const program = ts.createProgram([join(__dirname, 'typed-columns.mts')], {
    module: ts.ModuleKind.Node16,
    target: ts.ScriptTarget.ES2023,
    lib: ['lib.es2023.d.ts'],
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    types: ['node'],
  });
  const problems = ts.getPreEmitDiagnostics(program);
  expect(
    problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' ')),
  ).toEqual([]);
});
