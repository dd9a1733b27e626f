// The section slab: all that lies within half its width of a plane. The plane is level, or upright and faces an azimuth.

const slab = {
  /** @type {"none"|"plan"|"section"} */
  kind: "none",
  azimuth: 0,
  width: roundBelow(radius / 12),
  offset: 0, // of its middle plane along the normal, from content.centre

  /** @returns {Vector} */
  get normal() {
    const angle = (this.azimuth * Math.PI) / 180, exact = (v) => (Math.abs(v) < 1e-12 ? 0 : v);
    return this.kind === "plan" ? [0, 0, 1] : [exact(Math.sin(angle)), exact(Math.cos(angle)), 0];
  },

  /** @returns {number} */
  get reach() {
    return this.kind === "none" ? Infinity : this.width / 2;
  },

  /** What users know it by: an elevation, an easting or a northing, or else the offset. @returns {{name: string, sign: number, origin: number}} */
  get axis() {
    const k = this.normal.findIndex((v) => Math.abs(v) === 1);
    return k < 0 ? { name: "Offset", sign: 1, origin: 0 } : { name: ["Easting", "Northing", "Level"][k], sign: this.normal[k], origin: content.centre[k] };
  },

  /** @returns {number} */
  get position() {
    return Number((this.axis.origin + this.axis.sign * this.offset).toPrecision(12));
  },

  set position(value) {
    this.offset = (value - this.axis.origin) * this.axis.sign;
  },

  /** The least and the greatest position at which it meets the layers' box. @returns {[number, number]} */
  get range() {
    const ends = boxCorners.map((corner) => this.axis.origin + this.axis.sign * dot(corner, this.normal));
    return [Math.min(...ends), Math.max(...ends)];
  },

  /** Each point's signed distance from its middle plane. @param {Float32Array} points @returns {Float32Array} */
  heights(points) {
    const [x, y, z] = this.normal, heights = new Float32Array(points.length / 3);
    for (let i = 0; i < heights.length; i++) heights[i] = x * points[3 * i] + y * points[3 * i + 1] + z * points[3 * i + 2] - this.offset;
    return heights;
  },

  /** The rectangle in which its middle plane spans the layers' box. @returns {Vector[]} */
  outline() {
    const normal = this.normal, [across, up] = this.kind === "plan" ? [[1, 0, 0], [0, 1, 0]] : [[normal[1], -normal[0], 0], [0, 0, 1]];
    const [a, b] = [across, up].map((axis) => [Math.min, Math.max].map((end) => end(...boxCorners.map((corner) => dot(corner, axis)))));
    return [[0, 0], [1, 0], [1, 1], [0, 1]].map(([i, j]) => moved(moved(moved([0, 0, 0], normal, this.offset), across, a[i]), up, b[j]));
  },
};

/** Lights faces by their slope to the eye, clips them to the slab, and draws the edges of blocks that are large enough to tell apart. */
class FaceExtension extends deck.LayerExtension {
  static extensionName = "FaceExtension";
  static defaultProps = { plane: [0, 0, 1, 0], reach: 0, areBlocks: false };

  /** A block's side is four vertices in a row, so a vertex's number gives its place in that side. @returns {object} */
  getShaders() {
    const uniforms = `layout(std140) uniform faceUniforms {
      vec4 plane;
      vec3 light;
      float reach;
      float edges;
    } face;`;
    return {
      modules: [{ name: "face", vs: uniforms, fs: uniforms, uniformTypes: { plane: "vec4<f32>", light: "vec3<f32>", reach: "f32", edges: "f32" } }],
      inject: {
        "vs:#decl": "out vec3 place; out vec2 inSide;",
        "vs:#main-end": "place = geometry.worldPosition; inSide = vec2(gl_VertexID & 1, (gl_VertexID >> 1) & 1);",
        "fs:#decl": "in vec3 place; in vec2 inSide;",
        "fs:DECKGL_FILTER_COLOR": {
          order: -1, // before the colours of picking
          injection: `
            vec2 step = fwidth(inSide), pixels = min(inSide, 1.0 - inSide) / max(step, 1e-6);
            float edge = (1.0 - smoothstep(0.2, 1.0, min(pixels.x, pixels.y))) * (1.0 - smoothstep(0.08, 0.3, max(step.x, step.y)));
            color.rgb *= (0.55 + 0.5 * abs(dot(normalize(cross(dFdx(place), dFdy(place))), face.light))) * (1.0 - 0.35 * edge * face.edges);
            if (abs(dot(face.plane, vec4(place, 1.0))) > face.reach) discard;`,
        },
      },
    };
  }

  /** deck.gl calls it with the layer as `this`. */
  draw() {
    const { plane, reach, areBlocks } = this.props, turn = this.context.viewport.viewMatrix;
    const light = [0, 4, 8].map((at) => dot(turn.slice(at, at + 3), [-0.3, 0.45, 0.84])), length = Math.hypot(...light);
    this.setShaderModuleProps({ face: { plane, reach: Math.min(reach, 1e30), edges: Number(areBlocks), light: light.map((v) => v / length) } });
  }
}
