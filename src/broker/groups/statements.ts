// What logins and SCIM say of a user's groups. Each replaces what was said before, so the newer one holds.
import { valuesOf } from '../../sp/flows/attributes';
import type { Attributes } from '../../sp/flows/flow';
import {
  idFrom,
  isErased,
  withCredential,
  type Credential,
  type Membership,
} from '../accounts/account';
import { readBindings, runningBinding, tenantOf, type Binding } from '../accounts/bindings';
import type { Place, Transaction } from '../accounts/transaction';
import type { Proof, ServiceDescription } from '../services/service';
import { membershipOf, statesGroups } from './membership';
import { MAX_GROUP_BYTES } from './names';

/** What Entra ID sends in place of more groups than fit: in SAML, and in OpenID Connect. */
const OVERAGE = ['http://schemas.microsoft.com/claims/groups.link', 'hasgroups'];

/** What SCIM has said of a subject who had no account. Their first login takes it. */
interface Waiting {
  readonly groups?: readonly string[];
}

/** The credential with the groups of a login that has just proved it. */
export async function withLoginGroups(
  transaction: Transaction,
  credential: Credential,
  service: ServiceDescription,
  { attributes = {}, isIncomplete }: Proof,
): Promise<Credential> {
  const binding = (await readBindings(transaction)).find(({ id }) => id === service.id);
  if (!binding || !statesGroups(service)) return credential;
  const tenant = tenantOf(binding);
  const provisioned =
    membershipOf(credential, tenant)?.provisioned ??
    (await takeWaiting(transaction, binding, credential));

  const stated = groupsIn(attributes);
  if (stated.length === 0) {
    if (hasOverage(attributes)) return withMembership(credential, { tenant, provisioned });
    // An IdP leaves the attribute out for a user in no group, and also if it never sends groups.
    if (provisioned && !service.attributes.includes('groups'))
      return withMembership(credential, { tenant, groups: provisioned, provisioned });
    if (isIncomplete) return withMembership(credential, { tenant, provisioned, isIncomplete });
  }
  // What this login denies must not come back with a later one that says nothing.
  const confirmed = provisioned?.filter((group) => stated.includes(group));
  return withMembership(credential, { tenant, groups: stated, provisioned: confirmed });
}

/** Takes SCIM's whole list of a subject's groups at one service. They need not have an account yet. */
export async function provisionGroups(
  transaction: Transaction,
  service: string,
  subject: string,
  given: readonly string[],
): Promise<void> {
  const binding = await runningBinding(transaction, service);
  const groups = usable(given);
  const holder = await findBySubject(transaction, service, subject);
  if (!holder) return transaction.put(waitingKey(binding, subject), { groups });
  if (isErased(holder.account)) return;

  // An application that gets the attribute must see the same groups as its keys follow.
  const statements = holder.credential.statements.map((each) =>
    each.service === service && Object.hasOwn(each.attributes, 'groups')
      ? { service, attributes: { ...each.attributes, groups } }
      : each,
  );
  const membership = { tenant: tenantOf(binding), groups, provisioned: groups };
  const credential = withMembership({ ...holder.credential, statements }, membership);
  await transaction.save(withCredential(holder.account, credential));
}

/** The user whom the service's first issuer calls `subject`. */
export async function findBySubject(
  transaction: Transaction,
  service: string,
  subject: string,
): Promise<Place['holder']> {
  const { origins, identifiedBy } = await runningBinding(transaction, service);
  // The first format recorded only the issuer.
  const { issuer, qualifiers } = origins[0] ?? { issuer: identifiedBy?.issuer };
  return issuer ? (await transaction.find({ issuer, qualifiers, subject })).holder : undefined;
}

async function takeWaiting(
  transaction: Transaction,
  binding: Binding,
  { issuer, qualifiers, subject }: Credential,
): Promise<Waiting['groups']> {
  const [first] = binding.origins;
  if (first?.issuer !== issuer || first.qualifiers !== qualifiers) return undefined;
  const key = waitingKey(binding, subject);
  const groups = (await transaction.get<Waiting>(...key))?.groups;
  if (groups) await transaction.put(key, {});
  return groups;
}

function waitingKey(binding: Binding, subject: string): string[] {
  return ['provisioned', tenantOf(binding), idFrom(subject)];
}

function withMembership(credential: Credential, stated: Omit<Membership, 'statedAt'>): Credential {
  const others = credential.memberships?.filter(({ tenant }) => tenant !== stated.tenant) ?? [];
  const statedAt = new Date(Date.now()).toISOString();
  return { ...credential, memberships: [{ ...stated, statedAt }, ...others] };
}

function groupsIn(attributes: Attributes): string[] {
  // A plugin may give a single value, or none.
  return usable([valuesOf(attributes, 'groups')].flat().filter(Boolean).map(String));
}

function hasOverage(attributes: Attributes): boolean {
  return OVERAGE.some((name) =>
    [valuesOf(attributes, name)].flat().some((value) => value && value !== 'false'),
  );
}

/** No application can list a longer name. */
function usable(groups: readonly string[]): string[] {
  return [...new Set(groups)].filter((group) => Buffer.byteLength(group) <= MAX_GROUP_BYTES);
}
