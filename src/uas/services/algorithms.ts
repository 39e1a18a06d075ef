/** What a manifest can pick, by its header. */
export const ALGORITHMS = {
  hash: ['sha256', 'sha384', 'sha512', 'sha224', 'sha1'],
  mac: ['hmac-sha256', 'hmac-sha384', 'hmac-sha512', 'aes-cmac', 'des-retail-mac'],
  cipher: ['aes-256-gcm', 'aes-128-cbc', 'aes-192-cbc', 'aes-256-cbc', 'des-ede-cbc'],
  signature: [
    'ecdsa-sha256',
    'ecdsa-sha384',
    'ecdsa-sha512',
    'rsa-sha256',
    'rsa-sha384',
    'rsa-sha512',
    'rsa-pss-sha256',
  ],
  curve: [
    'prime256v1',
    'secp384r1',
    'secp521r1',
    'brainpoolP256r1',
    'brainpoolP384r1',
    'brainpoolP512r1',
  ],
} as const;

export type AlgorithmKind = keyof typeof ALGORITHMS;
export type Algorithm<Kind extends AlgorithmKind> = (typeof ALGORITHMS)[Kind][number];

/** The algorithms that a manifest lists. The first of each kind is the default. */
export type Algorithms = { readonly [Kind in AlgorithmKind]: readonly Algorithm<Kind>[] };

/** The algorithm for a call, which can name one only if the manifest lists it. */
export function pick<Kind extends AlgorithmKind>(
  algorithms: Algorithms,
  kind: Kind,
  wanted?: unknown,
): Algorithm<Kind> {
  const listed: readonly Algorithm<Kind>[] = algorithms[kind];
  const found = listed.find((name) => name === (wanted ?? name));
  if (found) return found;
  const named = typeof wanted === 'string' ? ` ${wanted}` : '';
  throw new Error(`The manifest lists no ${kind} algorithm${named}`);
}
