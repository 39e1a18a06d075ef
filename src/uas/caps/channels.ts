import type { CompiledRole } from '../aps/compile';
import { badPackage } from './files';
import type { Manifest } from './manifest';

/**
 * Refuses a protocol that assumes more of a channel than its transport provides.
 *
 * `tr-03124` is TLS with a server certificate: it protects each message, and names only the broker.
 * `form` provides nothing, since a person carries each message by hand.
 */
export function checkChannels(broker: CompiledRole, { transport, protocol }: Manifest): void {
  const { channels } = broker.needs;
  channels.forEach(({ line, from, to, authentic, confidential, unnamed }, index) => {
    const refuse = (problem: string): never => {
      throw badPackage(`${protocol}, line ${line}: the transport ${transport} ${problem}`);
    };
    const isBrokersTurn = index % 2 === 0;
    if (
      (from === broker.name) !== isBrokersTurn ||
      (isBrokersTurn && index === channels.length - 1)
    )
      refuse(`needs the roles to take turns, with ${broker.name} first and the client last`);

    const assumedEnds = [...(authentic ? [from] : []), ...(confidential ? [to] : [])];
    if (transport === 'form' && assumedEnds.length > 0)
      refuse(
        'provides no authentic or confidential channel. Use ->, and protect the message in the protocol',
      );
    const named = assumedEnds.find((end) => end !== broker.name && !unnamed.includes(end));
    if (named)
      refuse(
        `does not know who ${named} is. Write [${named}], and authenticate it in the protocol`,
      );
  });
}
