import { createInterface } from 'node:readline';
import { quote } from '../../errors';
import { isTokenKey } from '../../format/token-key';
import { isWebUrl } from '../../http/urls';
import { readCertificate } from '../../input/certificate';
import { readPrivateKey } from '../../input/private-key';
import { loadPackage } from '../../uas/caps/package';
import { Environment } from '../../uas/jee/environment';
import { publicHalf } from '../../uas/jee/keys';
import { fromText, toText } from '../../uas/transports/form';
import { required, usage } from '../arguments';
import { EXIT, type Command, type Invocation } from '../command';
import { readFileArgument } from '../files';
import { writeLines } from '../output';
import { readKeyFlags } from '../private-key';
import { LIMITS, readPackageArgument } from './read';

export const command: Command = {
  operands: ['PACKAGE', 'URL', 'MESSAGE'],
  flags: {
    token: {
      value: 'URI',
      help: "The card's key, as a PKCS#11 URI with module-path and pin-source",
    },
    key: {
      value: 'FILE',
      help: 'A private key instead. A pass phrase comes from $SAML_STUCK_PASSPHRASE',
    },
    certificate: { value: 'FILE', help: "The key's certificate" },
  },

  async run(invocation) {
    const [path = '', url = '', first = ''] = invocation.operands;
    const caps = loadPackage(await readPackageArgument(path));
    if (caps.manifest.transport !== 'form')
      throw usage('This package is answered by an eID client');
    if (!isWebUrl(url)) throw usage('URL must be the address that the login page shows');
    const message = readMessage(first);
    const file = await readFileArgument(required(invocation, 'certificate'), '--certificate');
    const certificate = readCertificate(file, '--certificate');

    const given = await readKeyFlags(invocation);
    const key = isTokenKey(given) ? given : readPrivateKey(given, '--key');
    const resources = {
      url,
      keys: () => new Map([['key', key]]),
      files: () => new Map([['certificate', certificate.raw]]),
    };
    const environment = new Environment(caps, 'client', resources, LIMITS);
    try {
      if (
        publicHalf(key) !==
        certificate.publicKey.export({ type: 'spki', format: 'der' }).toString('hex')
      )
        throw usage('--certificate is not the certificate of that key');
      const warning = `Whoever has the answer can log in as you at ${quote(url)}. Paste it only into a page of that site.`;
      writeLines(process.stderr, [warning]);
      await converse(environment, message, invocation.print);
    } finally {
      await environment.close();
      if (isTokenKey(key)) await key.close();
    }
    return EXIT.ok;
  },
};

/** Plays the client's role. Each of the broker's messages after the first is a line of standard input. */
async function converse(
  environment: Environment,
  first: string,
  print: Invocation['print'],
): Promise<void> {
  let turn = await environment.resume((await environment.start('')).journal, first, '');
  const show = (): void => print({ answer: toText(turn.sent) }, [toText(turn.sent)]);
  show();
  if (turn.isDone) return;
  const terminal = createInterface({ input: process.stdin });
  try {
    writeLines(process.stderr, ["Paste each of the page's next messages here."]);
    for await (const line of terminal) {
      turn = await environment.resume(turn.journal, readMessage(line), '');
      show();
      if (turn.isDone) return;
    }
    throw usage("The input ended before the page's next message");
  } finally {
    terminal.close();
  }
}

function readMessage(text: string): string {
  const message = fromText(text);
  if (message) return message;
  throw usage('The message must be as the login page shows it. It starts with caps1');
}
