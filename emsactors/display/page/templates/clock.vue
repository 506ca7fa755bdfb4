<template>
  <header class="ems-header" :data-frame="frame">
    <h1 :title="name">{{ name }}</h1>
    <div class="ems-clock" role="timer"><b>{{ clock }}</b> <span>day {{ day }}</span></div>
  </header>
</template>

<script>
module.exports = {
  mounted() {
    this.report();
    // A report lost with the connection would hold the run up for good.
    this.timer = setInterval(this.report, 2000);
  },
  beforeDestroy() { clearInterval(this.timer); },
  beforeUnmount() { clearInterval(this.timer); },
  watch: { frame() { this.report(); } },
  methods: {
    report() {
      cancelAnimationFrame(this.request);
      this.request = requestAnimationFrame(() => this.saw(this.frame));
    },
  },
};
</script>
