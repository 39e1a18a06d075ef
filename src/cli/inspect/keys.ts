import { createHash, createPublicKey } from 'node:crypto';
import type { CarriedKey, KeyForm, AnyTransport } from '../../format/carried-key';
import type { EncryptedData } from '../../format/encrypted-data';
import { findKeyAttributes } from '../../format/read-assertion';
import { readKeyAttribute, type KeyAttributeContent } from '../../format/read-attribute';
import type { AddressedKey } from '../../format/read-transport';
import type { Limits } from '../../limits';
import type { Key } from '../../sp/key';
import { revealKeys } from '../../sp/reveal';
import { openAssertion } from '../../sp/unwrap';
import { candidatesFor, type UnwrapKey } from '../../sp/unwrap-key';
import { stuck } from '../../xml/namespaces';
import { attribute, type XmlElement } from '../../xml/tree';
import { toProblem, type Problem } from '../output';

export interface RecipientFinding {
  readonly id?: string;
  readonly wrapping: string;
}

export interface Envelope {
  readonly cipher: string;
  readonly recipients: readonly RecipientFinding[];
}

/** One version of a key for one recipient, or an outer layer that stayed closed. */
export interface KeyFinding extends Partial<Envelope> {
  readonly name?: string;
  readonly form: KeyForm | 'jwe';
  readonly id?: string;
  readonly version?: number;
  readonly type?: string;
  readonly audience?: string;
  readonly state: 'encrypted' | 'wrapped' | 'unwrapped' | 'public';
  readonly fingerprint?: string;
  /** Whether it has a confirmation. An SP refuses one without, unless told otherwise. */
  readonly confirmed?: boolean;
}

export async function listKeys(
  assertion: XmlElement,
  ours: readonly UnwrapKey[],
  limits: Limits,
  problems: Problem[],
): Promise<KeyFinding[]> {
  let opened: Key[] | undefined;
  try {
    const options = { keys: ours, requireConfirmation: false, limits };
    if (ours.length > 0) opened = [...(await openAssertion(assertion, options))];
  } catch (error) {
    problems.push(toProblem(error));
  }
  const findings = findKeyAttributes(assertion, limits).map(
    async (element): Promise<KeyFinding[]> => {
      const content = readKeyAttribute(element, limits);
      const form = formOf(element, content);
      if (!opened && content.encrypted.length > 0) {
        const { name } = content;
        return content.encrypted.map((data) => ({
          name,
          form,
          state: 'encrypted',
          ...describeEnvelope(data),
        }));
      }
      const revealed =
        content.encrypted.length > 0
          ? await revealKeys([element], ours, limits)
          : content.keys.map((carried) => ({ name: content.name, carried }));
      return revealed.map(({ name, carried }) => {
        const isOurs = carried.kind === 'public' || candidatesFor(carried, ours).length > 0;
        const version = carried.identity?.version ?? 1;
        const key = opened?.find(
          (each) => isOurs && each.name === name && each.version === version,
        );
        return { name, form, ...describeKey(carried, key) };
      });
    },
  );
  return (await Promise.all(findings)).flat();
}

export function describeEnvelope({ cipher, keys }: EncryptedData): Envelope {
  return { cipher: cipher.uri, recipients: keys.map(describeRecipient) };
}

function describeKey(carried: CarriedKey, key: Key | undefined): Omit<KeyFinding, 'form'> {
  const known = { ...carried.identity, fingerprint: key && fingerprint(key) };
  if (carried.kind === 'public') return { ...known, state: 'public' };
  const recipients = [describeRecipient(carried)];
  return {
    ...known,
    state: key ? 'unwrapped' : 'wrapped',
    audience: carried.audience,
    recipients,
    confirmed: !!carried.wrapped.confirmation,
  };
}

function formOf(element: XmlElement, { name, encrypted }: KeyAttributeContent): KeyForm {
  if (name === undefined) return 'encrypted-attribute';
  if (encrypted.length > 0) return 'hidden';
  return attribute(element, 'Form', stuck) === 'text' ? 'text' : 'element';
}

function describeRecipient({ recipientId, wrapped }: AddressedKey): RecipientFinding {
  return { id: recipientId, wrapping: describeTransport(wrapped.transport) };
}

function describeTransport(transport: AnyTransport): string {
  switch (transport.method) {
    case 'rsa-oaep':
      return `rsa-oaep (${transport.hash}, MGF1 with ${transport.mgfHash})`;
    case 'ecdh-es':
      return `ecdh-es (ConcatKDF with ${transport.hash}, kw-aes${transport.kekBytes * 8})`;
    case 'hpke-x-wing':
      return 'hpke-x-wing (post-quantum)';
    case 'aes-kw':
      return `kw-aes${transport.kekBytes * 8}`;
  }
}

// The label keeps it apart from SHA-256(key), which applications use as a derived key, and which
// HMAC itself uses in place of a long key. The halves of a pair share one.
export function fingerprint(key: Key): string {
  const { keyObject } = key;
  const shown = keyObject.type === 'private' ? createPublicKey(keyObject) : keyObject;
  const bytes =
    shown.type === 'secret' ? shown.export() : shown.export({ type: 'spki', format: 'der' });
  return createHash('sha256')
    .update('saml-stuck fingerprint:')
    .update(bytes)
    .digest('hex')
    .slice(0, 32);
}
