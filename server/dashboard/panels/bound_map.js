// Where in the domain the bound is large: along the one input, or over a plane of two.
import { domainMap } from "../charts/domain_map.js";
import { lineChart } from "../charts/lines.js";
import { fill, html } from "../dom.js";
import { formatCount, formatShare } from "../format.js";
import { along, clamp } from "../numeric.js";
import { evaluateFlat } from "../sampling.js";
import { cornersOf, inputNames } from "../sides.js";
import { card, coalesced, loading, note, outlet } from "../widgets.js";
import { planeChooser } from "./inputs.js";

/** @import { Description, Patch } from "../../../api/clients/js/types.js" */
/** @import { Side, Zoom } from "../sides.js" */
/** @import { Surrogate } from "../tangentd.js" */

/** A batch brings each point's value along with its bound, so past this size bounds are asked for one by one. */
const LARGEST_BATCHED_VALUE = 1000;
/** Cells along a side, for one input and for two. */
const RESOLUTIONS = { batched: [500, 32], single: [64, 8] };
/** Along one input, a cell shows the largest of up to this many bounds, so that narrow peaks are not lost. */
const MOST_POINTS_IN_A_CELL = 8;
/** More borders than this would hide the bound. */
const MOST_OUTLINED = [60, 300];

/**
 * @param {Side} side
 * @param {number} count
 */
function cellCentres(side, count) {
  return Array.from({ length: count }, (_, i) => along(side, (i + 0.5) / count));
}

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Zoom} zoom
 * @param {Patch[]} patches
 */
export function boundMapCard(surrogate, description, zoom, patches) {
  const names = inputNames(description);
  const isBatched = description.value_size <= LARGEST_BATCHED_VALUE;
  const resolutions = RESOLUTIONS[isBatched ? "batched" : "single"];
  const [place, caption, errors] = [html("div", {}, loading()), note(), outlet()];

  /** @param {number[][]} points */
  async function boundsAt(points) {
    if (isBatched) return (await evaluateFlat(surrogate, points)).bounds;
    return Promise.all(points.map(async (x) => (await surrogate.bound({ x })).bound ?? NaN));
  }

  /**
   * @param {Side} side
   * @param {number[][][]} boxes
   */
  async function alongLine(side, boxes) {
    const each = clamp(Math.floor(LARGEST_BATCHED_VALUE / description.value_size), 1, MOST_POINTS_IN_A_CELL);
    const bounds = await boundsAt(cellCentres(side, each * resolutions[0]).map((x) => [x]));
    const points = cellCentres(side, resolutions[0]).map((x) => [x, Math.max(...bounds.splice(0, each))]);
    return lineChart({
      title: "The pointwise bound and the patches over the domain", series: [{ label: "bound", points }],
      xLabel: names[0], xSide: side, isLog: true, isWide: true, onSpan: (from, to) => zoom.show(0, from, to),
      borders: boxes.map(([[low]]) => low).filter((low) => low > side[0]),
    });
  }

  /**
   * @param {Side[]} sides
   * @param {number[]} axes
   * @param {number[]} centre
   * @param {number[][][]} boxes
   */
  async function overPlane(sides, axes, centre, boxes) {
    const [across, up] = axes.map((input) => cellCentres(sides[input], resolutions[1]));
    const [bounds, residuals] = await Promise.all([
      boundsAt(across.flatMap((a) => up.map((b) => centre.map((x, i) => [a, b][axes.indexOf(i)] ?? x)))),
      // The samples' own card says so if this fails.
      sides.length === 2 && surrogate.residuals({ entry: 0, ...cornersOf(sides) }).catch(() => false),
    ]);
    const { points: samples = [], count = 0 } = (typeof residuals === "object" && residuals.fitted) || {};
    if (samples.length < count) caption.append(` Dots are ${formatShare(samples.length, count)}.`);
    else if (count > 0) caption.append(" Dots are samples.");
    return domainMap({
      sides: axes.map((input) => sides[input]), names: axes.map((input) => names[input]),
      resolution: resolutions[1], bounds, boxes, samples,
    });
  }

  const refresh = coalesced(errors, async () => {
    const [axes, sides] = [[...plane.axes], zoom.sides];
    const centre = sides.map((side) => along(side, 0.5));
    /** @type {(ends: number[], input: number) => boolean} */
    const meets = ([low, high], i) =>
      (axes.includes(i) ? low < sides[i][1] && high > sides[i][0] : low <= centre[i] && centre[i] < high);
    const boxes = patches.filter(({ box }) => box.every(meets)).map(({ box }) => axes.map((input) => box[input]));
    const outlined = boxes.length <= MOST_OUTLINED[axes.length - 1] ? boxes : [];
    fill(caption, boxes.length === 1 ? "One patch covers it."
      : outlined.length ? `Lines mark the ${formatCount(boxes.length)} patches.`
        : `Its ${formatCount(boxes.length)} patches are too many to mark; zoom in to see them.`,
    description.evidence === "none" && " Where it is blank, there is no bound.",
    sides.length > 2 && " This slice holds the other inputs at their midpoints.");
    fill(place, await (axes.length === 1 ? alongLine(sides[0], outlined) : overPlane(sides, axes, centre, outlined))
      .catch((error) => {
        fill(place);
        throw error;
      }));
  });
  const plane = planeChooser(names, refresh);
  zoom.onChange(refresh);
  refresh();
  const element = card("The bound over the domain", caption, plane.element, errors, place);
  element.classList.add("bound-map");
  return element;
}
