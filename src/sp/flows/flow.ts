import type { Outgoing } from '../strategy/bindings';

/** A login at somebody else's provider, whatever the protocol. The caller keeps its state. */
export interface LoginFlow {
  /** @param state Random, and comes back with the answer. */
  begin(state: string, demands: Demands): Promise<Departure>;
  /** Checks the provider's answer. The caller must let each `pending` succeed only once. */
  finish(params: URLSearchParams, pending: Pending): Promise<ProviderLogin>;
}

export interface Demands {
  /** The user must prove who they are now. */
  readonly fresh: boolean;
  /** How many times the provider may pass the request on. Only SAML can say this. */
  readonly proxyCount?: number;
}

export type Pending = Readonly<Record<string, string>>;

export interface Departure extends Outgoing {
  readonly pending: Pending;
}

export type Attributes = Readonly<Record<string, readonly string[]>>;

export interface ProviderLogin {
  readonly issuer: string;
  readonly subject: string;
  readonly attributes: Attributes;
  /** The provider failed to send some attributes. */
  readonly isIncomplete?: boolean;
  /** When the user last proved who they are, in epoch milliseconds, if the provider says. */
  readonly instant: number | undefined;
  readonly contextClass: string | undefined;
}
