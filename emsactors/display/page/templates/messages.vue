<template>
  <div class="ems-messages">
    <p v-if="error && closed !== orders + error" class="ems-error" role="alert">
      <span>{{ error }}</span>
      <button type="button" aria-label="Dismiss" @click="closed = orders + error">×</button>
    </p>
    <p v-for="note in notes.filter(note => !read.includes(note))" :key="note" class="ems-note" role="status">
      <span>{{ note }}</span>
      <button type="button" aria-label="Dismiss" @click="read.push(note)">×</button>
    </p>
  </div>
</template>

<script>
module.exports = {
  data() { return { closed: '', read: [] }; },
  watch: { notes() { this.read = this.read.filter(note => this.notes.includes(note)); } },
};
</script>
