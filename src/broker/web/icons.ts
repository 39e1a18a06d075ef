import { html, type Html } from '../../html/html';

const RING = 'M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z';

/** Strokes on a grid of 24 by 24. */
const ICONS = {
  alert: 'M12 4 2.5 20h19zM12 10v4.5M12 17.3v.2',
  applications: 'M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z',
  back: 'm14 6-6 6 6 6',
  building: 'M5 21V4h10v17M15 10h4v11M3 21h18M9 8h2M9 12h2M9 16h2',
  card: 'M3 6h18v13H3zM7 10h4v4H7zM15 11h2M15 14h2',
  check: 'm5 12.5 4.5 4.5L19 7.5',
  clock: `${RING}M12 7v5l3 2`,
  device: 'M7 3h10v18H7zM11 17.5h2',
  done: `${RING}M8 12.3l3 3 5-6`,
  empty: 'M3 13 6 5h12l3 8v6H3zM3 13h5l1.5 3h5l1.5-3h5',
  forward: 'm10 6 6 6-6 6',
  help: `${RING}M9.5 9.5a2.5 2.5 0 1 1 3.8 2.1c-.8.5-1.3 1-1.3 2M12 16.8v.2`,
  home: 'M4 11l8-7 8 7v9h-5v-6H9v6H4z',
  info: `${RING}M12 11v5.5M12 7.6v.2`,
  key: 'M8 11a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM11.3 12.3 20 3.6M16.5 7l3 3',
  list: 'M9 6h11M9 12h11M9 18h11M4.5 6h.2M4.5 12h.2M4.5 18h.2',
  lock: 'M5 11h14v10H5zM8 11V7.5a4 4 0 0 1 8 0V11M12 15v2',
  people:
    'M9 5a3.5 3.5 0 1 0 0 7 3.5 3.5 0 0 0 0-7zM2.5 20a6.5 5 0 0 1 13 0M16 5.2a3.5 3.5 0 0 1 0 6.6M18 15.5c2 .8 3.5 2.3 3.5 4.5',
  person: 'M12 4a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM4.5 21a7.5 5.5 0 0 1 15 0',
  plus: 'M12 5v14M5 12h14',
  search: 'M10.5 4a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13zM15.3 15.3 20 20',
  shield: 'M12 3 4.5 6v6c0 4.5 3 7.5 7.5 9 4.5-1.5 7.5-4.5 7.5-9V6zM9 12l2.2 2.2L15 10',
};

export type IconName = keyof typeof ICONS;

/** A decoration: the text beside it must say the same. */
export function icon(name: IconName): Html {
  return html`<svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d="${ICONS[name]}" />
  </svg>`;
}
