/** RFC 7644 §3.12. */
type ScimType =
  'invalidFilter' | 'invalidPath' | 'invalidSyntax' | 'invalidValue' | 'noTarget' | 'uniqueness';

/** A request that the client must change. The message goes to the client, and may name a person, so it is not logged. */
export class Refusal extends Error {
  readonly status: number;
  readonly scimType: ScimType | undefined;

  constructor(status: number, message: string, scimType?: ScimType) {
    super(message);
    this.status = status;
    this.scimType = scimType;
  }
}

export function invalid(scimType: Exclude<ScimType, 'uniqueness'>, message: string): Refusal {
  return new Refusal(400, message, scimType);
}

export function notFound(): Refusal {
  return new Refusal(404, 'There is no such resource.');
}
