// @ts-check
// Where the grid's tiles and section headings lie. Nothing here touches the page.

export class Layout {
  /** @type {{top: number, first: number, count: number}[]} */
  rows = [];
  /** The top of each section's heading. @type {number[]} */
  headings = [];
  height = 0;

  /** @param {number[]} sizes Of the sections. @param {number} columns @param {number} row @param {number} heading Both are heights. */
  constructor(sizes, columns, row, heading) {
    let first = 0;
    for (const size of sizes) {
      this.headings.push(this.height);
      this.height += heading;
      for (let left = size; left > 0; left -= columns) {
        this.rows.push({ top: this.height, first, count: Math.min(left, columns) });
        first += Math.min(left, columns);
        this.height += row;
      }
    }
    this.row = row;
  }

  /** The rows that reach into a stretch. @param {number} from @param {number} to */
  between(from, to) {
    return this.rows.filter(({ top }) => top + this.row > from && top < to);
  }

  /** The number of the row that holds a tile. @param {number} index */
  rowOf(index) {
    return Math.max(0, this.rows.findIndex(({ first, count }) => index < first + count));
  }

  /** The tile that lies some rows further down. @param {number} index @param {number} rows */
  below(index, rows) {
    const from = this.rowOf(index);
    const to = this.rows[Math.max(0, Math.min(this.rows.length - 1, from + rows))];
    return to.first + Math.min(index - this.rows[from].first, to.count - 1);
  }
}
