// A surrogate against its samples: over them, their residuals, what it predicts for those held out, and the worst.
import { lineChart } from "../charts/lines.js";
import { parityChart } from "../charts/parity.js";
import { fill, html } from "../dom.js";
import { formatCount, formatNumber, formatPlace, formatShare } from "../format.js";
import { clamp, evenlySpaced } from "../numeric.js";
import { evaluateFlat } from "../sampling.js";
import { cornersOf, entryName, inputNames } from "../sides.js";
import { card, clipped, coalesced, field, loading, note, outlet, select, switcher, table } from "../widgets.js";
import { crossValidationFacts } from "./quality.js";

/** @import { Description, ResidualGroup, Residuals } from "../../../api/clients/js/types.js" */
/** @import { Series } from "../charts/lines.js" */
/** @import { Surrogate } from "../tangentd.js" */
/** @import { Inputs } from "./inputs.js" */

/**
 * @typedef {object} Shown
 * @property {Description} description
 * @property {Inputs} inputs
 * @property {import("../sides.js").Side[]} sides
 * @property {number} input along which the samples are drawn
 * @property {number} entry of their values
 * @property {Residuals} residuals
 */

const [SURROGATE_COLOUR, FITTED_COLOUR, HELD_OUT_COLOUR, VALIDATION_COLOUR, WORST_COLOUR] = [0, 1, 2, 3, 4];
const MOST_ENTRIES_IN_A_MENU = 64;
/** A curve brings whole values. It takes two points for each pixel, or as many as make this many numbers. */
const [MOST_CURVE_POINTS, FEWEST_CURVE_POINTS, MOST_CURVE_NUMBERS] = [2001, 33, 1e6];
const [MOST_INPUTS_BESIDE_A_CHART, MOST_INPUT_COLUMNS] = [3, 12];
/** That makes at least the seven digits that solvers print, so that the row can be found in its file. */
const MORE_DIGITS_OF_A_ROW = 3;

/**
 * @param {Surrogate} surrogate
 * @param {Shown} shown
 * @returns {Promise<Series>} with several inputs no curve passes through the samples, so its values at them
 */
async function surrogateSeries(surrogate, { description, sides, input, entry, residuals: { fitted } }) {
  const count = Math.min(MOST_CURVE_POINTS, Math.floor(MOST_CURVE_NUMBERS / description.value_size));
  const series = { label: "surrogate", colour: SURROGATE_COLOUR };
  if (sides.length > 1 || count < FEWEST_CURVE_POINTS) {
    const points = fitted?.points.map((x, i) => [x[input], fitted.predicted[i][0] ?? NaN]) ?? [];
    return { ...series, label: "surrogate, at the same points", drawnAs: "large dots", points };
  }
  const positions = evenlySpaced(sides[0], count);
  const { values } = await evaluateFlat(surrogate, positions.map((x) => [x]));
  return { ...series, points: positions.map((x, i) => [x, values[i][entry]]) };
}

/**
 * @param {[string, number, ResidualGroup | null][]} groups each with its label and colour
 * @param {(group: ResidualGroup, row: number) => (number | null)[]} place
 * @returns {(Series & {colour: number})[]}
 */
function dotSeries(groups, place) {
  return groups.flatMap(([label, colour, group]) => {
    const points = group?.points.map((_, i) => place(group, i).map((x) => x ?? NaN)) ?? [];
    return points.length ? [{ label, colour, drawnAs: "dots", points }] : [];
  });
}

/** @param {Shown} shown */
function worstRows({ description, sides, residuals: { fitted, validation, held_out: heldOut } }) {
  // Only some rows' predictions are kept, but cross-validation names the worst of all.
  const ofAll = description.cross_validation?.worst_rows
    ?.filter(({ x }) => sides.every(([low, high], i) => low <= x[i] && x[i] <= high));
  return {
    "Held out": ofAll?.length ? ofAll : heldOut?.worst_rows ?? [],
    Validation: validation?.worst_rows ?? [],
    Fitted: fitted?.worst_rows ?? [],
  };
}

/**
 * @param {Shown} shown
 * @param {Series} curve
 */
function sampleCharts(shown, curve) {
  const { description, inputs, sides, input, entry, residuals } = shown;
  const { fitted, validation, held_out: heldOut } = residuals;
  /** @type {[string, number, ResidualGroup | null][]} */
  const groups = [["samples", FITTED_COLOUR, fitted], ["validation samples", VALIDATION_COLOUR, validation]];
  const axis = {
    xLabel: inputNames(description)[input], xSide: sides[input], isWide: true,
    onSpan: (/** @type {number} */ from, /** @type {number} */ to) => inputs.zoom.show(input, from, to),
  };
  const values = dotSeries(groups, (group, i) => [group.points[i][input], group.values[i][0]]);
  const errors = dotSeries([...groups, ["each held out of the fit", HELD_OUT_COLOUR, heldOut]],
    (group, i) => [group.points[i][input], group.errors[i]]);
  const worst = Object.values(worstRows(shown)).flat().map(({ x, error }) => [x[input], error ?? NaN]);
  const [count, listed] = [fitted?.count ?? 0, fitted?.points.length ?? 0];
  return [
    note(listed < count ? `${formatShare(listed, count)} here, with the worst among them. `
      : `${formatCount(count, "sample")} here. `, "Drag across a chart to zoom in."),
    lineChart({
      ...axis, title: "The samples over the surrogate", yLabel: entryName(description, entry),
      series: curve.drawnAs ? [curve, ...values] : [...values, curve],
    }),
    html("h3", {}, "Residuals"),
    note("Each sample's distance from the surrogate, along the manifold. ",
      count > 0 && `Their root mean square is ${formatNumber(fitted?.rms)}, `,
      count > 0 && `and the largest ${formatNumber(fitted?.max)}.`),
    lineChart({
      ...axis, title: "The residuals", yLabel: "distance", isLog: true,
      series: [{ label: "worst rows", colour: WORST_COLOUR, drawnAs: "large dots", points: worst }, ...errors],
    }),
  ];
}

/** @param {Shown} shown */
function heldOutPanel({ description, entry, residuals: { fitted, validation, held_out: heldOut } }) {
  if (!validation && !heldOut) {
    return note("No prediction for a held-out sample is stored. Fits to data, a budget or a tolerance mostly keep "
      + "them; a grid takes validation samples.");
  }
  return [
    note(heldOut && "Each sample is predicted by a fit to the others. ",
      validation && "The fit never saw the validation samples. ", "A good prediction lies on the diagonal.",
      heldOut && fitted && heldOut.count < fitted.count && html("strong", {},
        ` Only ${formatShare(heldOut.count, fitted.count)} are drawn, so look at the worst rows too.`)),
    parityChart(entryName(description, entry),
      dotSeries([["held out in turn", HELD_OUT_COLOUR, heldOut], ["validation samples", VALIDATION_COLOUR, validation]],
        (group, i) => [group.values[i][0], group.predicted[i][0]])),
  ];
}

/**
 * @param {Shown} shown
 * @param {ResidualGroup["worst_rows"]} rows
 */
function worstTable({ description, inputs }, rows) {
  const hasRows = rows.some(({ row }) => row !== null);
  const names = inputNames(description).slice(0, MOST_INPUT_COLUMNS);
  /** @param {number[]} x */
  const tryButton = (x) => html("button", { type: "button", class: "small", onclick() {
    inputs.moveTo(x);
    inputs.element.scrollIntoView({ block: "center" });
  } }, "Try it");
  return table(["", ...(hasRows ? ["Row, from 0"] : []), "Error", ...names.map(clipped)],
    rows.map(({ row, x, error }) => [tryButton(x), ...(hasRows ? [String(row)] : []), formatNumber(error),
      ...names.map((_, i) => formatPlace(inputs.zoom.whole[i], x[i], MORE_DIGITS_OF_A_ROW))]), "compact worst");
}

/** @param {Shown} shown */
function worstPanel(shown) {
  const panels = Object.entries(worstRows(shown))
    .flatMap(([label, rows]) => (rows.length ? [[label, () => worstTable(shown, rows)]] : []));
  return panels.length ? switcher(Object.fromEntries(panels)) : note("There is no sample here.");
}

/**
 * @param {Description} description
 * @param {() => void} onchange
 */
function entryChooser(description, onchange) {
  const size = description.value_size;
  const attributes = { name: "entry", onchange };
  return size > MOST_ENTRIES_IN_A_MENU
    ? html("input", { ...attributes, type: "number", min: 1, max: size, value: 1 })
    : select(attributes, Array.from({ length: size }, (_, i) => [String(i + 1), entryName(description, i)]));
}

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Inputs} inputs
 * @returns the card that draws them along an input, and the cards of their errors
 */
export function sampleCards(surrogate, description, inputs) {
  const [names, { zoom }] = [inputNames(description), inputs];
  const [charts, heldOut, worst] = [0, 1, 2].map(() => html("div", { class: "stack" }, loading()));
  const errors = outlet();

  async function draw() {
    const { sides } = zoom;
    const entry = clamp(Math.round(Number(entryControl.value)) || 1, 1, description.value_size) - 1;
    const residuals = await surrogate.residuals({ entry, ...cornersOf(sides) });
    const shown = { description, inputs, sides, input: Number(inputMenu.value), entry, residuals };
    errorCards.hidden = !residuals.fitted;
    fill(charts, residuals.fitted ? sampleCharts(shown, await surrogateSeries(surrogate, shown))
      : note("It was imported, and an exported file holds no samples."));
    fill(heldOut, heldOutPanel(shown));
    fill(worst, worstPanel(shown));
  }
  const refresh = coalesced(errors, () => draw().catch((error) => {
    for (const place of [charts, heldOut, worst]) fill(place);
    throw error;
  }));
  const entryControl = entryChooser(description, refresh);
  const inputMenu = select({ name: "along", onchange: refresh }, names.map((name, i) => [String(i), name]));
  const errorCards = html("div", { class: names.length > MOST_INPUTS_BESIDE_A_CHART ? "stack wide" : "columns" },
    card(description.cross_validation ? "Cross-validation" : "Held-out samples", heldOut,
      description.cross_validation
        && [note("Of all the samples, in the whole domain:"), crossValidationFacts(description.cross_validation)]),
    card("Worst rows", worst));
  zoom.onChange(refresh);
  refresh();
  const controls = html("div", { class: "row controls" }, description.value_size > 1 && field("Entry", entryControl),
    names.length > 1 && field("Along", inputMenu), inputs.zoomControls(() => Number(inputMenu.value)));
  return [card("Samples", controls, errors, charts), errorCards];
}
