import { quote, StuckError } from '../../errors';
import {
  ALGORITHMS,
  type Algorithm,
  type AlgorithmKind,
  type Algorithms,
} from '../services/algorithms';
import { badPackage, MANIFEST } from './files';

const VERSION = '1';
const TRANSPORTS = ['form', 'tr-03124'] as const;

export type TransportName = (typeof TRANSPORTS)[number];

/** docs/caps.md describes each header. */
export interface Manifest {
  readonly id: string;
  readonly name: string;
  readonly transport: TransportName;
  /** The role that the broker plays. */
  readonly role: string;
  /** The paths of the package's parts. */
  readonly protocol: string;
  readonly logic: string;
  readonly formats: string | undefined;
  readonly services: string | undefined;
  readonly attributes: string | undefined;
  readonly tests: string | undefined;
  readonly algorithms: Algorithms;
  /** The names of what the operator must give. */
  readonly keys: readonly string[];
  readonly files: readonly string[];
  readonly needsAuthorities: boolean;
  /** Those of `files` that decide which subject a person has. */
  readonly identifiedBy: readonly string[];
}

export function parseManifest(text: string): Manifest {
  const headers = readHeaders(text);
  const unread = new Set([...headers.keys()].filter((name) => name.startsWith('caps-')));
  const optional = (name: string): string | undefined => {
    unread.delete(`caps-${name.toLowerCase()}`);
    return headers.get(`caps-${name.toLowerCase()}`) || undefined;
  };
  const required = (name: string): string => optional(name) ?? refuse(`lacks CAPS-${name}`);
  const list = (name: string): string[] =>
    optional(name)
      ?.split(/[\s,]+/)
      .filter(Boolean) ?? [];
  const among = <Value extends string>(
    name: string,
    value: string,
    known: readonly Value[],
  ): Value =>
    known.find((each) => each === value) ??
    refuse(
      `has ${quote(value)} in CAPS-${name}, which takes ${known.join(', ') || 'nothing here'}`,
    );
  const algorithmsOf = <Kind extends AlgorithmKind>(kind: Kind, name: string): Algorithm<Kind>[] =>
    list(name).map((each) => among<Algorithm<Kind>>(name, each, ALGORITHMS[kind]));

  const version = required('Version');
  if (version !== VERSION) {
    const message = `The package has CAPS-Version ${quote(version)}, and this saml-stuck reads ${VERSION}. Upgrade it.`;
    throw new StuckError('ERR_STUCK_FORMAT_VERSION', message);
  }
  const files = list('Files');
  const manifest: Manifest = {
    id: required('Id'),
    name: required('Name'),
    transport: among('Transport', required('Transport'), TRANSPORTS),
    role: required('Role'),
    protocol: required('Protocol'),
    logic: required('Logic'),
    formats: optional('Formats'),
    services: optional('Services'),
    attributes: optional('Attributes'),
    tests: optional('Tests'),
    algorithms: {
      hash: algorithmsOf('hash', 'Hash'),
      mac: algorithmsOf('mac', 'Mac'),
      cipher: algorithmsOf('cipher', 'Cipher'),
      signature: algorithmsOf('signature', 'Signature'),
      curve: algorithmsOf('curve', 'Curve'),
    },
    keys: list('Keys'),
    files,
    needsAuthorities:
      among('Authorities', optional('Authorities') ?? 'no', ['yes', 'no']) === 'yes',
    identifiedBy: list('Identified-By').map((each) => among('Identified-By', each, files)),
  };
  const [unknown] = unread;
  if (unknown) refuse(`has the unknown header ${quote(unknown)}`);
  if (!/^[a-z][a-z\d-]{0,39}$/.test(manifest.id))
    refuse('needs a CAPS-Id of up to 40 lower-case letters, digits and hyphens');
  return manifest;
}

/** The main section, as the JAR File Specification defines it. Names are in lower case. */
function readHeaders(text: string): Map<string, string> {
  // A line that starts with a space continues the one before it.
  const lines = text.replace(/\r\n?/g, '\n').trim().replaceAll('\n ', '').split('\n');
  const headers = new Map<string, string>();
  let isInMainSection = true;
  for (const line of lines.map((each) => each.trim())) {
    if (line === '') {
      isInMainSection = false;
      continue;
    }
    const [, given = '', value = ''] =
      /^([\w-]+):(.*)$/.exec(line) ??
      refuse(`has a line that is not "Name: value": ${quote(line)}`);
    const name = given.toLowerCase();
    if (isInMainSection) {
      if (headers.has(name)) refuse(`has ${given} twice`);
      headers.set(name, value.trim());
    } else if (name.startsWith('caps-')) {
      refuse(`has an empty line before ${given}, which ends the main section. Remove that line`);
    }
  }
  return headers;
}

function refuse(problem: string): never {
  throw badPackage(`${MANIFEST} ${problem}`);
}
