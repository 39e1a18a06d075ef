import type { MetadataStatus } from './services/service';

const BUCKETS_S = [0.005, 0.025, 0.1, 0.5, 2.5, Infinity];

const FAMILIES = {
  requests_total: ['counter', 'HTTP requests, by route and status.'],
  request_duration_seconds: ['histogram', 'The time to answer a request.'],
  authentications_total: ['counter', 'Finished attempts, by service and outcome.'],
  audit_events_total: ['counter', 'Audit events of this process, by action.'],
  metadata_refresh_failing: ['gauge', "1 while the refresh of a service's metadata fails."],
  metadata_fetched_timestamp_seconds: ['gauge', 'When the metadata in use was fetched.'],
  metadata_expiry_timestamp_seconds: [
    'gauge',
    'When it, or its last signing certificate, expires.',
  ],
} as const;

/** Prometheus metrics. Every label's value is ours or the operator's, never a visitor's. */
export class Metrics {
  readonly #series = new Map<string, number>();
  readonly #metadata = new Map<string, () => MetadataStatus>();

  watchMetadata(service: string, status: () => MetadataStatus): void {
    this.#metadata.set(service, status);
  }

  metadataOf(service: string): MetadataStatus | undefined {
    return this.#metadata.get(service)?.();
  }

  count(family: keyof typeof FAMILIES, labels: Record<string, string | number>): void {
    const pairs = Object.entries(labels).map(
      ([name, value]) => `${name}=${JSON.stringify(String(value))}`,
    );
    this.#add(`${family}{${pairs.join(',')}}`, 1);
  }

  time(seconds: number): void {
    for (const bound of BUCKETS_S) {
      this.#add(
        `request_duration_seconds_bucket{le="${bound === Infinity ? '+Inf' : bound}"}`,
        Number(seconds <= bound),
      );
    }
    this.#add('request_duration_seconds_sum', seconds);
    this.#add('request_duration_seconds_count', 1);
  }

  /** In the text exposition format, 0.0.4. */
  toString(): string {
    const series = [...this.#series, ...this.#gauges()];
    const lines = Object.entries(FAMILIES).flatMap(([family, [type, help]]) => [
      `# HELP saml_stuck_${family} ${help}`,
      `# TYPE saml_stuck_${family} ${type}`,
      ...series
        .filter(([name]) => name.startsWith(family))
        .map(([name, value]) => `saml_stuck_${name} ${value}`),
    ]);
    return `${lines.join('\n')}\n`;
  }

  #gauges(): (readonly [string, number])[] {
    return [...this.#metadata].flatMap(([service, status]) => {
      const { isFailing, fetchedAt = NaN, expiresAt = NaN } = status();
      return Object.entries({
        metadata_refresh_failing: Number(isFailing),
        metadata_fetched_timestamp_seconds: Math.floor(fetchedAt / 1000),
        metadata_expiry_timestamp_seconds: Math.floor(expiresAt / 1000),
      })
        .filter(([, value]) => Number.isFinite(value))
        .map(([family, value]) => [`${family}{service="${service}"}`, value] as const);
    });
  }

  #add(name: string, amount: number): void {
    this.#series.set(name, (this.#series.get(name) ?? 0) + amount);
  }
}
