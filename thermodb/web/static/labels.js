// Placing labels so that none touches another.

const ruler = document.createElement("canvas").getContext("2d");

export function textWidth(text) {
  ruler.font = `600 11.5px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

export function shorten(text, width) {
  if (textWidth(text) <= width) return text;
  let end = Math.min(text.length, 60);
  while (end > 1 && textWidth(`${text.slice(0, end)}…`) > width) end -= 1;
  return `${text.slice(0, end)}…`;
}

// The positions nearest to the ascending `wanted` that are `gap` apart within [low, high]. Neighbours that
// would touch are pooled and centred on their mean, which minimises the squared shifts.
export function spread(wanted, gap, low, high) {
  const pools = [];
  wanted.forEach((position, i) => {
    const pool = { sum: position - i * gap, count: 1 };
    while (pools.length && pools.at(-1).sum / pools.at(-1).count > pool.sum / pool.count) {
      const before = pools.pop();
      pool.sum += before.sum;
      pool.count += before.count;
    }
    pools.push(pool);
  });
  const last = high - (wanted.length - 1) * gap;
  return pools
    .flatMap(({ sum, count }) => Array(count).fill(Math.max(low, Math.min(last, sum / count))))
    .map((start, i) => start + i * gap);
}

// All the items if they fit side by side, else those that are `gap` apart where they stand.
export function thin(items, position, gap, room) {
  if (items.length * gap <= room) return items;
  let previous = -Infinity;
  return items.filter((item) => position(item) - previous >= gap && ((previous = position(item)), true));
}

// For points {x, y, text} in pixels: a free place beside each, or none where the plot is too crowded.
export function scatterLabels(points, box) {
  const taken = points.map(({ x, y }) => [x - 4, y - 4, x + 4, y + 4]);
  const free = ([left, top, right, bottom]) =>
    left >= box.left && right <= box.right && top >= box.top && bottom <= box.bottom &&
    !taken.some((other) => left < other[2] && right > other[0] && top < other[3] && bottom > other[1]);
  const placed = [];
  for (const point of points) {
    const text = shorten(point.text, 170);
    const width = textWidth(text);
    const places = [0, -13, 13, -27, 27].flatMap((rise) => [7, -7 - width].map((side) => {
      const left = point.x + side;
      return [left, point.y + rise - 7.5, left + width, point.y + rise + 7.5];
    }));
    // A label that starts beside another point would be taken for that point's.
    const plain = ([left, top, right]) => {
      const away = ({ x, y }) => Math.hypot(x - (left < point.x ? right : left), y - top - 7.5);
      return points.every((other) => away(other) >= Math.min(away(point), 14));
    };
    const place = places.find((each) => free(each) && plain(each));
    if (!place) continue;
    taken.push(place);
    const before = place[0] < point.x;
    placed.push({ point, text, x: before ? place[2] : place[0], y: place[1] + 7.5, anchor: before ? "end" : "start" });
  }
  return placed;
}
