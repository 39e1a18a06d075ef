import { createHash } from 'node:crypto';
import type { AuditEntry } from '../../store/store';
import { AUDIT_KEY_KIND, readAnchors, readAuditKeys, sealAuditKey } from '../audit/anchors';
import { ANCHOR_KIND, toLink, type Link } from '../audit/chain';
import { pinChains, WITH_PINS } from '../audit/pins';
import type { KeyringCore } from '../core';
import type { Item } from './file';

/** Adds a backup's audit entries as they were, so that kept heads still hold. */
export interface LogRestorer {
  /** Takes the items of one frame. */
  add(items: readonly Item[]): Promise<void>;
  /** Called after the last frame's records are in the store. */
  finish(): Promise<void>;
}

/** How far each chain of the store has got, pruned or not. */
export async function reachedSequences(core: KeyringCore): Promise<Map<string, number>> {
  const reached = new Map<string, number>();
  for (const { chain, sequence } of [
    ...(await readAnchors(core)).values(),
    ...(await core.store.audit.heads()),
  ]) {
    reached.set(chain, Math.max(sequence, reached.get(chain) ?? 0));
  }
  return reached;
}

export async function logRestorer(core: KeyringCore): Promise<LogRestorer> {
  const knownKeys = await readAuditKeys(core);
  const reached = await reachedSequences(core);
  /** A chain's `audit-end`, or in a backup without those its last entry. */
  const ends = new Map<string, Link>();
  const anchors: Link[] = [];

  const addKey = async (key: Buffer): Promise<void> => {
    if (knownKeys.some((known) => known.equals(key))) return;
    const id = WITH_PINS + createHash('sha256').update(key).digest('hex');
    const value = sealAuditKey(core, key);
    await core.records.replace([{ kind: AUDIT_KEY_KIND, id, revision: 0, value }], []);
  };

  return {
    async add(items) {
      for (const item of items) {
        if (item.item === 'audit-key') await addKey(Buffer.from(item.key, 'base64'));
        else if (item.item === 'audit') ends.set(item.entry.chain, toLink(item.entry));
        else if (item.item === 'audit-end') ends.set(item.link.chain, item.link);
        else if (item.kind === ANCHOR_KIND) anchors.push(item.value as Link);
      }
      const entries = items
        .flatMap((item) => (item.item === 'audit' ? item.entry : []))
        .filter(({ chain, sequence }) => sequence > (reached.get(chain) ?? 0));
      const unfiled = entries.filter(isUnfiled).map(({ time }) => time);
      if (unfiled.length > 0) await core.indexes.noteUnfiledAudit(Math.max(...unfiled));
      if (entries.length > 0) await core.store.audit.append(entries);
    },
    async finish() {
      await pinChains(core, [...ends.values()]);
      // The backup's pruning holds here too, or the entries would lie before their chain's start.
      for (const { chain, sequence } of anchors) await core.store.audit.remove(chain, sequence);
    },
  };
}

// Its body is not parsed, as it may have been edited: `verifyAudit` is what reports that.
function isUnfiled({ record, body }: AuditEntry): boolean {
  return record === '' && /"(account|user)":"[\da-f]{32}"/.test(body);
}
