<template>
  <div class="ems-logs">
    <section v-for="(lines, arm) in logs" :key="run + '-' + arm" class="ems-log">
      <h2 v-if="logs.length === 1">What happened, and why</h2>
      <ol tabindex="0" aria-label="Log, newest first">
        <li v-for="[number, clock, topic, text] in lines" :key="number" :class="topic">
          <time :title="clock">{{ clock.slice(4) }}</time><i aria-hidden="true">{{ signs[topic] }}</i><span>{{ unbroken(text) }}</span>
        </li>
        <li v-if="!lines.length" class="empty">Nothing yet. Press ▶, or click the map to make a call.</li>
      </ol>
    </section>
  </div>
</template>

<script>
module.exports = {
  data() {
    return { signs: { call: '▲', wait: '…', met: '✓', late: '✗', move: '➜', post: '➜', crew: '•', you: '•' } };
  },
  methods: { unbroken(text) { return text.replaceAll(' → ', '\u00a0→\u00a0'); } },
};
</script>
