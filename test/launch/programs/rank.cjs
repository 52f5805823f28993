console.log(process.env.RANKWISE_RANK);
