const [ROW, LABELS, BARS] = [26, 220, 270];

function panel({ title, bars }, left) {
  const scale = (BARS - 60) / Math.max(...bars.map(([, value]) => value));
  const rows = bars.map(([name, value], index) => {
    const [top, width] = [42 + index * ROW, Math.max(1, Math.round(value * scale))];
    const colour = /^(tab|expose)/.test(name) ? '#0f766e' : '#a3aeac';
    return `<rect x="${left}" y="${top}" width="${width}" height="18" rx="3" fill="${colour}"/>
<text x="${left + width + 6}" y="${top + 14}">${Math.round(value).toLocaleString('en')}</text>`;
  });
  return [`<text x="${left}" y="26" font-weight="600">${title}</text>`, ...rows].join('\n');
}

/** Bar charts side by side. Each panel is `{ title, bars: [[name, value]] }`, with the same names. */
export function drawChart(panels) {
  const names = panels[0].bars.map(
    ([name], index) => `<text x="${LABELS - 10}" y="${56 + index * ROW}" text-anchor="end">${name}</text>`,
  );
  const [width, height] = [LABELS + panels.length * BARS + 10, 52 + names.length * ROW];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" font-size="13" fill="#16211f">
<title>${panels.map(({ title }) => title).join('; ')}</title>
<rect width="100%" height="100%" rx="8" fill="#fff"/>
${[...names, ...panels.map((found, index) => panel(found, LABELS + index * BARS))].join('\n')}
</svg>\n`;
}
