// The page's source in a report: the streams that are stored in it, those that need a look first.

const stored = JSON.parse(document.getElementById("stored").textContent);

export async function fetchView({ search, sort, order, stream }) {
  const [wanted, sign] = [search.trim().toLowerCase(), order === "ascending" ? 1 : -1];
  const rows = stored.streams.filter(({ name }) => wanted.split(/\s+/).every((word) => name.toLowerCase().includes(word)));
  const distance = ({ name, short }) => 2 - [name, short].includes(search.trim()) - [name, short].some((own) => own.toLowerCase() === wanted);
  if (sort === "name") rows.sort((a, b) => sign * (a.short > b.short ? 1 : -1));
  else if (sort === "hurst") rows.sort((a, b) => !a.hurst - !b.hurst || sign * (a.hurst?.value - b.hurst?.value));
  else if (sign > 0) rows.reverse();
  rows.sort((a, b) => distance(a) - distance(b));
  const list = { rows, held: stored.streams.length, found: rows.length, start: 0, size: rows.length };
  return { list, health: stored.health, stream: stream === undefined ? rows[0] : stored.streams.find(({ name }) => name === stream) };
}
