<template>
  <div class="ems-speed">
    <button type="button" title="Go to the next line of the log" @click="next_event(0)">Next event</button>
    <label>
      Speed
      <input type="range" min="0" :max="steps_min.length - 1" :value="speed"
             :aria-valuetext="words" @input="choose(['speed', +$event.target.value])">
    </label>
    <span>{{ words }}</span>
  </div>
</template>

<script>
module.exports = {
  computed: {
    words() {
      const minutes = this.steps_min[this.speed];
      return (minutes < 1 ? `${minutes * 60} s` : `${minutes} min`) + ' a step';
    },
  },
};
</script>
