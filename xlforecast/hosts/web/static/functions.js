// Sends the calls of a recalculation to the server together, and gives each cell its reply as it arrives.
// The server adds a declaration for each formula below.
"use strict";

var xlforecast = (() => {
  const MOST_BYTES = Number("{{most_bytes}}");
  const BATCH = { calls: 1000, bytes: 8e6, milliseconds: 10 };
  const DOWN =
    "The xlforecast server does not answer: run xlforecast serve in a terminal and leave it open, " +
    "then click Recalculate in the xlforecast pane.";
  const UNREAD =
    "Excel does not say which cells of the range are empty, or how its dates count: " +
    "click Recalculate in the xlforecast pane, or copy the data into this workbook.";
  const TOO_LARGE = `The range is past the limit of ${MOST_BYTES / 1e6} MB: select fewer cells.`;

  let waiting = [];

  function call(formula, values, invocation) {
    return new Promise((resolve, reject) => {
      const addresses = (invocation && invocation.parameterAddresses) || [];
      // Never #N/A, which a formula around this one would take for a gap in its data.
      const fail = (sentence) => reject(new CustomFunctions.Error(CustomFunctions.ErrorCode.invalidValue, sentence));
      if (waiting.push({ formula, values, addresses, resolve, fail }) === 1) setTimeout(flush, BATCH.milliseconds);
    });
  }

  async function flush() {
    const calls = waiting;
    waiting = [];
    const workbook = await readWorkbook(calls);
    let batch = [];
    let bytes = 0;
    for (const each of calls) {
      try {
        each.line = lineOf(each, workbook);
      } catch (error) {
        each.fail(UNREAD);
        continue;
      }
      const size = new Blob([each.line]).size + 1;
      if (size > MOST_BYTES) {
        each.fail(TOO_LARGE);
        continue;
      }
      if (batch.length === BATCH.calls || (batch.length && bytes + size > BATCH.bytes)) {
        send(batch);
        [batch, bytes] = [[], 0];
      }
      batch.push(each);
      bytes += size;
    }
    if (batch.length) send(batch);
  }

  // --- From Excel. It can hand over an empty cell as 0, so a range with a 0 in it is looked up.

  const rowsOf = (value) => (Array.isArray(value) ? value : [[value]]);

  function doubtful(each, i) {
    const hasZero = () => rowsOf(each.values[i]).some((row) => row.some((cell) => plain(cell) === 0));
    return each.addresses[i] && hasZero() ? each.addresses[i] : null;
  }

  async function readWorkbook(calls) {
    calls.forEach((each) => (each.doubts = each.values.map((_, i) => doubtful(each, i))));
    const addresses = [...new Set(calls.flatMap((each) => each.doubts).filter(Boolean))];
    const read = (some) => inExcel((context) => some.map((address) => [address, loadRange(context, address)]));
    // One address that Excel refuses would fail them all.
    const singly = async () => (await Promise.all(addresses.map((each) => read([each]).catch(() => [])))).flat();
    const [day, ranges] = await Promise.all([
      inExcel((context) => context.workbook.functions.date(2000, 1, 1).load("value")).catch(() => null),
      addresses.length ? read(addresses).catch(singly) : [],
    ]);
    return { from1904: day && { 36526: false, 35064: true }[day.value], ranges: new Map(ranges) };
  }

  async function inExcel(queue) {
    await Office.onReady();
    return Excel.run({ delayForCellEdit: true }, async (context) => {
      const loaded = queue(context);
      await context.sync();
      return loaded;
    });
  }

  function loadRange(context, address) {
    const split = address.lastIndexOf("!");
    const sheet = address.slice(0, split).replace(/^'(.*)'$/, (_, name) => name.replace(/''/g, "'"));
    const range = context.workbook.worksheets.getItem(sheet).getRange(address.slice(split + 1));
    return {
      whole: range.load("rowIndex, columnIndex, rowCount, columnCount"),
      used: range.getUsedRangeOrNullObject().load("rowIndex, columnIndex, valueTypes"),
    };
  }

  function lineOf(each, workbook) {
    if (typeof workbook.from1904 !== "boolean") throw new Error("The date system is unknown.");
    const cells = each.values.map((value, i) => {
      const rows = rowsOf(value);
      const isEmpty = each.doubts[i] ? emptiness(rows, workbook.ranges.get(each.doubts[i])) : () => false;
      const read = (cell, r, c) => (plain(cell) === 0 && isEmpty(r, c) ? null : plain(cell));
      let end = rows.length;
      while (end > 2 && rows[end - 1].every((cell, c) => read(cell, end - 1, c) === null)) end--;
      return rows.slice(0, end).map((row, r) => row.map((cell, c) => read(cell, r, c)));
    });
    return JSON.stringify({ formula: each.formula, arguments: cells, from1904: workbook.from1904 });
  }

  function emptiness(rows, { whole, used }) {
    if (whole.rowCount !== rows.length || whole.columnCount !== rows[0].length) {
      throw new Error("The address is not that of these values.");
    }
    if (used.isNullObject) return () => true;
    const [types, down, across] = [used.valueTypes, used.rowIndex - whole.rowIndex, used.columnIndex - whole.columnIndex];
    return (r, c) => ((types[r - down] || [])[c - across] || "Empty") === "Empty";
  }

  function plain(cell) {
    if (cell === null || cell === undefined || cell === "") return null;
    if (typeof cell !== "object") return cell;
    if (cell.code || cell.type === "Error" || cell.basicType === "Error") return { error: cell.code || cell.basicValue };
    return plain(cell.basicValue);
  }

  // --- To the server, and back.

  async function send(batch) {
    let sentence = DOWN;
    try {
      const response = await fetch("calculate", {
        method: "POST",
        headers: { "Content-Type": "application/x-ndjson" },
        body: batch.map((each) => each.line).join("\n"),
      });
      if (response.ok) await eachLine(response, (line) => settle(batch, JSON.parse(line)));
      else if (response.status < 500) sentence = (await response.text()).slice(0, 255);
    } catch (error) {
      // It is down, or stopped on the way.
    }
    batch.forEach((each) => each.fail(sentence)); // this does nothing to those that have their reply
  }

  async function eachLine(response, use) {
    const [reader, decoder] = [response.body.getReader(), new TextDecoder()];
    let rest = "";
    for (let part = await reader.read(); !part.done; part = await reader.read()) {
      const lines = decoder.decode(part.value, { stream: true }).split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop();
      lines.forEach(use);
    }
  }

  function settle(batch, reply) {
    if (reply.failure) return batch[reply.index].fail(reply.failure);
    const has = (set, version) => Office.context.requirements.isSetSupported(set, version);
    const type = has("CustomFunctionsRuntime", "1.4") && (has("ExcelApi", "1.19") ? "Double" : "FormattedNumber");
    const hasTimes = reply.rows.some((row) => row.some((cell) => cell.date % 1));
    const numberFormat = hasTimes ? "yyyy-mm-dd hh:mm:ss" : "yyyy-mm-dd";
    const write = (cell) => {
      if (typeof cell !== "object") return cell;
      if (cell.error) return new CustomFunctions.Error(CustomFunctions.ErrorCode.notAvailable);
      return type ? { type, basicValue: cell.date, numberFormat } : cell.date;
    };
    batch[reply.index].resolve(reply.rows.map((row) => row.map(write)));
  }

  // The copies for when the server is down. A renewal that fails would lose them.
  if (document.currentScript.src.endsWith("?now")) {
    for (const name of [location.href, "functions.js", "pane.js", "pane.css", "help.json"]) {
      fetch(name, { cache: "reload" }).then((response) => response.blob()).catch(() => {});
    }
  }
  if (window.Office) Office.onReady();
  return { call, DOWN };
})();

// The page also opens in a plain browser, for its help.
var CustomFunctions = window.CustomFunctions || { associate() {} };
