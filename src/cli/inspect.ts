import type { X509Certificate } from 'node:crypto';
import { readCapturedResponse } from '../input/captured-response';
import { readCertificates } from '../input/certificate';
import { readMetadata } from '../input/metadata';
import { readPrivateKeys } from '../input/private-key';
import { readSecretKey } from '../input/secret-key';
import { DEFAULT_LIMITS } from '../limits';
import { readUnwrapKeys } from '../sp/unwrap-key';
import { EXIT, type Command } from './command';
import { MAX_FILE_BYTES, readFileArgument } from './files';
import { examine } from './inspect/examine';
import { examineIdToken, findIdToken, readJwks } from './inspect/id-token';
import { render } from './inspect/render';

export const command: Command = {
  operands: ['[FILE]'],
  flags: {
    cert: { value: 'FILE', multiple: true, help: "Verify with the IdP's certificate" },
    metadata: { value: 'FILE', help: "Verify with the certificates in the IdP's metadata" },
    jwks: { value: 'FILE', help: "Verify an ID token with the provider's JWK Set" },
    'idp-issuer': { value: 'ID', help: 'Which IdP, where the metadata has several' },
    key: {
      value: 'FILE',
      multiple: true,
      help: "Unwrap with the SP's private key; pass phrase in SAML_STUCK_PASSPHRASE",
    },
    'shared-key': { value: 'FILE', multiple: true, help: 'Unwrap with a pre-shared AES key' },
  },

  async run({ operands: [file = '-'], value, values, print }) {
    const readEach = <T>(flag: string, read: (bytes: Buffer, option: string) => T): Promise<T[]> =>
      Promise.all(
        values(flag).map(async (path) =>
          read(await readFileArgument(path, `--${flag}`), `--${flag}`),
        ),
      );
    const signersIn = (bytes: Buffer, option: string): readonly X509Certificate[] =>
      readMetadata(bytes, option, {
        role: 'idp',
        entityId: value('idp-issuer'),
        limits: { ...DEFAULT_LIMITS, maxMessageBytes: MAX_FILE_BYTES },
      }).signingCertificates;
    const passphrase = process.env.SAML_STUCK_PASSPHRASE;

    const trusted = [
      ...(await readEach('cert', (bytes, option) => readCertificates(bytes, option, passphrase))),
      ...(await readEach('metadata', signersIn)),
    ];
    const keys = [
      ...(
        await readEach('key', (bytes, option) => readPrivateKeys(bytes, option, passphrase))
      ).flat(),
      ...(await readEach('shared-key', readSecretKey)),
    ];
    const signers = [
      ...trusted.flat().map(({ publicKey }) => publicKey),
      ...(await readEach('jwks', readJwks)).flat(),
    ];
    if (file === '-' && process.stdin.isTTY)
      process.stderr.write('Paste the response or ID token, then press Ctrl-D.\n');
    const capture = await readFileArgument(file, 'FILE');
    const idToken = findIdToken(capture);
    const isVerifying = trusted.length > 0 || signers.length > 0;
    const means = { keys: readUnwrapKeys(keys, '--key'), limits: DEFAULT_LIMITS };
    const findings = await (idToken
      ? examineIdToken(idToken, { ...means, signers: isVerifying ? signers : undefined })
      : examine(readCapturedResponse(capture, 'The response'), {
          ...means,
          certificates: isVerifying ? trusted.flat() : undefined,
        }));
    print(findings, render(findings));
    return findings.problems.length > 0 ? EXIT.failed : EXIT.ok;
  },
};
