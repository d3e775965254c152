// What the names of columns and files say.

/**
 * In lower case, as "imu", "roll" and "deg" of "imuRoll [deg]".
 * @param {string} name
 * @returns {string[]}
 */
export function wordsOf(name) {
  return name.replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2").toLowerCase().match(/\p{L}+/gu) ?? [];
}
