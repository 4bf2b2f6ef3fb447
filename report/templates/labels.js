// Finds each label a place that no line, node or other label has. The picture is kept as a coarse bitmap.
class FreeSpace {
  static CELL = 2;
  labels = [];

  constructor(width, height) {
    [this.columns, this.rows] = [width, height].map((side) => Math.ceil(side / FreeSpace.CELL));
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  #cells(left, top, width, height) {
    return [left, top, left + width, top + height].map((pixels) => Math.floor(pixels / FreeSpace.CELL));
  }

  take(...box) {
    const [left, top, right, bottom] = this.#cells(...box);
    const [first, last] = [Math.max(left, 0), Math.min(right, this.columns - 1)];
    for (let row = Math.max(top, 0); row <= Math.min(bottom, this.rows - 1) && first <= last; row++) {
      this.taken.fill(1, row * this.columns + first, row * this.columns + last + 1);
    }
  }

  takeAround([x, y], radius) {
    this.take(x - radius, y - radius, 2 * radius, 2 * radius);
  }

  isFree(...box) {
    const [left, top, right, bottom] = this.#cells(...box);
    if (left < 0 || top < 0 || right >= this.columns || bottom >= this.rows) return false;
    for (let row = top; row <= bottom; row++) {
      if (this.taken.subarray(row * this.columns + left, row * this.columns + right + 1).includes(1)) return false;
    }
    return true;
  }

  // Each offer is a point, a direction and a gap. Takes the first box that is free there, and gives its centre.
  claim(width, height, offers, isBeside = false) {
    for (const [[x, y], [dx, dy], gap] of offers) {
      const corner = isBeside ? (Math.abs(dx) * width + Math.abs(dy) * height) / 2 : 0;
      const reach = gap + (corner || Math.min(width / 2 / Math.abs(dx), height / 2 / Math.abs(dy)));
      const box = [x + dx * reach - width / 2, y + dy * reach - height / 2, width, height];
      if (!this.isFree(...box)) continue;
      const leader = Array.from({ length: Math.floor(gap / 2) }, (_, step) => [x + 2 * step * dx, y + 2 * step * dy]);
      const crosses = ([left, top, across, down]) => leader.some(([a, b]) => a > left && a < left + across && b > top && b < top + down);
      if (!this.labels.some(crosses)) {
        this.labels.push(box);
        this.take(...box);
        for (const point of leader) this.takeAround(point, 0.5);
        return { at: [x + dx * reach, y + dy * reach], from: [x, y], gap, towards: [dx, dy] };
      }
    }
    return null;
  }
}

const pen = document.createElement("canvas").getContext("2d");

function sizeOf(lines, { size, weight }) {
  pen.font = `${weight} ${size}px system-ui, sans-serif`;
  return [Math.max(...lines.map((line) => pen.measureText(line).width)) + 2, lines.length * (size + 1) + 3];
}

// Below first, then above, then ever more to the side.
const AROUND = [4, 12, 0, 8, 3, 5, 11, 13, 2, 6, 10, 14, 1, 7, 9, 15].map((step) => [
  Math.cos((step * Math.PI) / 8),
  Math.sin((step * Math.PI) / 8),
]);
