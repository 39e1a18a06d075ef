import type { BoundMessage } from '../bindings';
import { warnIfFull } from '../live-logins';
import { identifyIfPossible } from './authentication';
import { checkNameId } from './authn-request';
import type { Exchange } from './exchange';
import type { ReplyTo } from './messages';
import { addParticipant, participantsOf, sessionIndexFor } from './participants';
import type { Authentication, PendingLogin } from './types';

/** Makes the response to a login that has passed every check, and remembers it for logout. */
export async function issue(
  { site, req, res }: Exchange,
  login: PendingLogin,
  replyTo: ReplyTo,
  { user, authentication }: { user: object; authentication?: Authentication },
): Promise<BoundMessage> {
  const { issuer, options } = site;
  const { sp, id, resumeUrl, ...request } = login;
  const decision = await issuer.decide({ user, sp, request });

  // A logout must find the login: to tell the SP, or to stop its refreshes.
  const hasLogout = site.logout.locations.length > 0;
  const isRemembered = hasLogout || !!issuer.liveLogins;
  const participants = isRemembered ? await participantsOf(site, req) : [];
  const who = {
    entityId: request.serviceProvider,
    user: isRemembered ? await identifyIfPossible(site, user) : undefined,
  };
  const fill = options.customTagReplacement;
  const {
    instant,
    contextClass,
    sessionNotOnOrAfter,
    authenticatingAuthorities,
    proxyRestriction,
  } = authentication ?? {};
  const issued = await issuer.login(
    {
      ...replyTo,
      sp,
      user,
      request,
      nameIdFormat: request.nameIdFormat,
      checkNameId: (drafted) => checkNameId(request, drafted),
      authentication: {
        instant,
        contextClass,
        sessionNotOnOrAfter,
        authenticatingAuthorities,
        proxyRestriction,
      },
      sessionIndexFor: (nameId) => sessionIndexFor(participants, { ...who, nameId }),
      customTagReplacement: fill && ((template, tags) => fill(template, { tags, user, login })),
    },
    decision,
  );
  const { message, nameId, sessionIndex } = issued;
  // A template may have answered with a status of its own, which logs nobody in.
  if (!nameId.value || !isRemembered) return message;

  const participant = { ...who, nameId, sessionIndexes: [sessionIndex] };
  const adding = addParticipant(site, req, res, participant);
  const list = await (hasLogout ? adding : adding.catch(warnIfFull));
  if (list === undefined) return message;
  const bySso = { participants: list, user: who.user };
  await issuer.liveLogins?.add({ sp, user, authentication }, decision, issued, bySso);
  return message;
}
