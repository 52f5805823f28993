/** A page of numbered figures. It runs no script, and fetches nothing. */
import { plain } from '../base/text.ts';
import { escaped } from './document.ts';

export interface Figure {
  title: string;
  caption: string;
  /** SVG. Several panels stand in rows. */
  panels: string[];
  /** Takes the page's whole width, not half of it. */
  wide?: boolean;
}

export interface Page {
  title: string;
  subtitle: string;
  warnings?: string[];
  figures: Figure[];
  /** Lines of text under headings, after the figures. */
  appendix?: Record<string, string[]>;
}

const STYLE = `
body { max-width: 960px; margin: 32px auto; padding: 0 16px; color: #222; background: #fff;
  font: 15px/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 26px; }
h2 { margin: 28px 0 8px; font-size: 17px; }
header p { margin: 4px 0; color: #555; }
header .warning { margin-top: 12px; padding: 6px 12px; border-left: 4px solid #d55e00; background: #fdf1e8; color: #222; }
main { display: flex; flex-wrap: wrap; justify-content: center; gap: 36px 24px; margin-top: 28px; }
figure { width: 468px; max-width: 100%; margin: 0; break-inside: avoid; }
figure.wide { width: 100%; }
figure div { display: flex; flex-wrap: wrap; justify-content: center; row-gap: 6px; }
figcaption { margin-top: 6px; font-size: 13.5px; color: #444; }
svg { max-width: 100%; height: auto; overflow: visible; }
svg text { white-space: pre; }
pre { margin: 0; font-size: 13px; white-space: pre-wrap; }
`;

const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

function element(tag: string, text: string, className?: string): string {
  return `<${tag}${className ? ` class="${className}"` : ''}>${escaped(plain(text))}</${tag}>`;
}

function figureOf({ title, caption, panels, wide }: Figure, index: number): string {
  return `<figure${wide ? ' class="wide"' : ''}>
<div role="img" aria-label="${escaped(title)}">${panels.join('\n')}</div>
<figcaption>${element('b', `Figure ${index + 1}. ${title}.`)} ${escaped(plain(caption))}</figcaption>
</figure>`;
}

function sectionOf([title, lines]: [string, string[]]): string {
  return lines.length === 0 ? '' : `${element('h2', title)}<pre>${escaped(lines.map(plain).join('\n'))}</pre>\n`;
}

/** Every string but the panels is text, and is escaped here. */
export function page({ title, subtitle, warnings = [], figures, appendix = {} }: Page): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
${element('title', title)}
<style>${STYLE}</style>
<header>
${element('h1', title)}
${element('p', subtitle)}
${warnings.map((warning) => element('p', warning, 'warning')).join('\n')}
</header>
<main>
${figures.map(figureOf).join('\n')}
</main>
${Object.entries(appendix).map(sectionOf).join('')}</html>
`;
}
