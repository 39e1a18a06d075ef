// The Basic Services: all that a package can ask for. They run in the worker, outside QuickJS.
// Arguments are JSON from the package, so each is checked. Bytes travel as hex.
import { createHash, hkdfSync, randomBytes, type X509Certificate } from 'node:crypto';
import { gcmDecrypt, gcmEncrypt } from '../../format/aes';
import { pick, type Algorithm, type Algorithms } from './algorithms';
import {
  protectCommand,
  unprotectResponse,
  writeCommand,
  type CardCommand,
  type Protection,
} from './apdu';
import { add, agree, multiply, newScalar, pointKey, publicPoint } from './curves';
import { encryptFor, isSignedBy, readSpki, signatureFor } from './public-key';
import { readSignedData } from './signed-data';
import { cardKey, cbc, isEqual, mac, type BlockCipher } from './symmetric';
import { readTlvs, writeTlv } from './tlv';
import { authorityOf, readDerCertificate, serialOf } from './x509';

/** Work that needs a long-term private key or the revocation lists, which never enter the worker. */
export type OutsideRequest =
  | { name: 'sign'; key: string; data: string; algorithm: Algorithm<'signature'> | undefined }
  | { name: 'decrypt'; key: string; data: string }
  | { name: 'agree'; key: string; data: string; curve: Algorithm<'curve'> }
  | { name: 'isRevoked'; authority: number; serial: string };

export interface Surroundings {
  readonly algorithms: Algorithms;
  readonly authorities: readonly X509Certificate[];
  /** By name, in hex: the operator's files, and the SPKI of each long-term key. */
  readonly files: ReadonlyMap<string, string>;
  readonly publicKeys: ReadonlyMap<string, string>;
  /** Gives what `make` gave when the run first came this way. */
  readonly once: (name: string, make: () => string | number) => unknown;
  readonly ask: (request: OutsideRequest) => unknown;
}

type Service = (...args: unknown[]) => unknown;

const MAX_RANDOM_BYTES = 1024;

export function basicServices(surroundings: Surroundings): Record<string, Service> {
  return {
    ...dataServices(surroundings),
    ...symmetricServices(surroundings),
    ...publicKeyServices(surroundings),
    ...certificateServices(surroundings),
    ...cardServices(surroundings),
  };
}

function dataServices({ files, once }: Surroundings): Record<string, Service> {
  return {
    random: (length) => once('random', () => hex(randomBytes(count(length, MAX_RANDOM_BYTES)))),
    now: () => once('now', Date.now),
    file: (name) => named(files, name, 'file'),
    equal: (a, b) => isEqual(bytes(a), bytes(b)),
    utf8: (value) => hex(Buffer.from(text(value))),
    text: (data) => new TextDecoder('utf-8', { fatal: true }).decode(bytes(data)),
    tlv: (tag, ...parts) => hex(writeTlv(hex(bytes(tag)), ...parts.map(bytes))),
    readTlv: (data) =>
      readTlvs(bytes(data)).map(({ tag, value, raw }) => ({
        tag,
        value: hex(value),
        raw: hex(raw),
      })),
  };
}

function symmetricServices({ algorithms, once }: Surroundings): Record<string, Service> {
  const derive = (secret: unknown, info: Buffer): Buffer =>
    Buffer.from(hkdfSync(pick(algorithms, 'hash'), bytes(secret), '', info, 32));
  const sealingKey = (key: unknown): Buffer =>
    derive(key, Buffer.from(pick(algorithms, 'cipher', 'aes-256-gcm')));
  const inCbc =
    (direction: 'encrypt' | 'decrypt'): Service =>
    (key, data, iv, name) =>
      hex(
        cbc(
          direction,
          blockCipher(algorithms, name),
          bytes(key),
          bytes(data),
          iv ? bytes(iv) : undefined,
        ),
      );
  return {
    hash: (data, name) =>
      createHash(pick(algorithms, 'hash', name))
        .update(bytes(data))
        .digest('hex'),
    mac: (key, data, name) => hex(mac(pick(algorithms, 'mac', name), bytes(key), bytes(data))),
    kdf: (secret, info) => hex(derive(secret, bytes(info))),
    seal: (key, data) => once('seal', () => hex(gcmEncrypt(sealingKey(key), bytes(data)))),
    unseal: (key, data) => hex(gcmDecrypt(sealingKey(key), bytes(data))),
    encipher: inCbc('encrypt'),
    decipher: inCbc('decrypt'),
  };
}

function publicKeyServices(surroundings: Surroundings): Record<string, Service> {
  const { algorithms, publicKeys, once, ask } = surroundings;
  const curve = (name: unknown): Algorithm<'curve'> => pick(algorithms, 'curve', name);
  const keyName = (handle: unknown): string => {
    const { key } = fields(handle);
    named(publicKeys, key, 'key');
    return text(key);
  };
  return {
    key: (name) => ({ key: keyName({ key: name }) }),
    publicKey: (handle) => publicKeys.get(keyName(handle)),
    sign(handle, data, name) {
      const algorithm = name == null ? undefined : pick(algorithms, 'signature', name);
      return ask({ name: 'sign', key: keyName(handle), data: hex(bytes(data)), algorithm });
    },
    verify(spki, data, signature, name) {
      const key = readSpki(bytes(spki));
      const algorithm = signatureFor(key, algorithms.signature, name);
      return isSignedBy(key, algorithm, bytes(data), bytes(signature));
    },
    encrypt: (spki, data) =>
      once('encrypt', () => hex(encryptFor(readSpki(bytes(spki)), bytes(data)))),
    decrypt: (handle, data) =>
      ask({ name: 'decrypt', key: keyName(handle), data: hex(bytes(data)) }),
    newScalar: (name) => once('newScalar', () => hex(newScalar(curve(name)))),
    publicPoint: (scalar, name) => hex(publicPoint(curve(name), bytes(scalar))),
    agree: (point, secret, name) =>
      typeof secret === 'string'
        ? hex(agree(curve(name), bytes(point), bytes(secret)))
        : ask({ name: 'agree', key: keyName(secret), data: hex(bytes(point)), curve: curve(name) }),
    multiply: (point, scalar, name) => hex(multiply(curve(name), bytes(point), bytes(scalar))),
    add: (a, b, name) => hex(add(curve(name), bytes(a), bytes(b))),
    pointKey: (point, name) => hex(pointKey(curve(name), bytes(point))),
  };
}

function certificateServices({ authorities, ask }: Surroundings): Record<string, Service> {
  return {
    readCertificate: (der) => describeCertificate(readDerCertificate(bytes(der))),
    checkCertificate(der) {
      const certificate = readDerCertificate(bytes(der));
      const authority = authorities.indexOf(authorityOf(certificate, authorities));
      if (ask({ name: 'isRevoked', authority, serial: serialOf(certificate) }) !== false)
        throw new Error('The certificate is revoked');
      return true;
    },
    readSignedData(der) {
      const { type, content, signer } = readSignedData(bytes(der));
      return { type, content: hex(content), signer: hex(signer.raw) };
    },
  };
}

function cardServices({ algorithms }: Surroundings): Record<string, Service> {
  const command = (given: unknown): CardCommand => {
    const { header, data = '', expected = 0 } = fields(given);
    return { header: bytes(header), data: bytes(data), expected: count(expected) };
  };
  const protection = (session: unknown, counter: unknown): Protection => {
    const { encryptionKey, macKey, cipher, start = '00' } = fields(session);
    return {
      cipher: blockCipher(algorithms, cipher),
      encryptionKey: bytes(encryptionKey),
      macKey: bytes(macKey),
      counter: BigInt.asUintN(64, BigInt(`0x${hex(bytes(start))}`) + BigInt(count(counter))),
    };
  };
  return {
    cardKey: (secret, counter, name) =>
      hex(cardKey(blockCipher(algorithms, name), bytes(secret), count(counter))),
    apdu: (given) => hex(writeCommand(command(given))),
    protect: (session, counter, given) =>
      hex(protectCommand(protection(session, counter), command(given))),
    unprotect(session, counter, response) {
      const { data, status } = unprotectResponse(protection(session, counter), bytes(response));
      return { data: hex(data), status: hex(status) };
    },
  };
}

function describeCertificate(certificate: X509Certificate): object {
  const { subject, issuer, publicKey } = certificate;
  const legacy = certificate.toLegacyObject();
  const { subject: names, subjectaltname = '', ext_key_usage: purposes } = legacy;
  return {
    subject,
    issuer,
    names: Object.fromEntries(Object.entries(names).map(([name, each]) => [name, [each].flat()])),
    mail: subjectaltname.split(', ').flatMap((name) => /^email:([^"]+)$/.exec(name)?.[1] ?? []),
    purposes,
    publicKey: hex(publicKey.export({ type: 'spki', format: 'der' })),
  };
}

function blockCipher(algorithms: Algorithms, wanted: unknown): BlockCipher {
  const name = pick(algorithms, 'cipher', wanted);
  if (name !== 'aes-256-gcm') return name;
  throw new Error('This service needs a CBC cipher. Use seal and unseal for aes-256-gcm');
}

function named(values: ReadonlyMap<string, string>, name: unknown, kind: string): string {
  const value = values.get(text(name));
  if (value === undefined) throw new Error(`The package was given no ${kind} named ${text(name)}`);
  return value;
}

function hex(data: Buffer): string {
  return data.toString('hex');
}

function bytes(value: unknown): Buffer {
  const data = Buffer.from(typeof value === 'string' ? value : '', 'hex');
  if (typeof value === 'string' && data.length * 2 === value.length) return data;
  throw new Error('Expected bytes, written in hex');
}

function text(value: unknown): string {
  if (typeof value === 'string') return value;
  throw new Error('Expected text');
}

function count(value: unknown, most = 0xffff_ffff): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= most)
    return value;
  throw new Error(`Expected a whole number from 0 to ${most}`);
}

function fields(value: unknown): Partial<Record<string, unknown>> {
  if (typeof value === 'object' && value !== null) return value;
  throw new Error('Expected an object');
}
