<beans>
  <stereotypes/>
  <trim/>
  <scan>
    <exclude name="Gone"/>
  </scan>
</beans>
